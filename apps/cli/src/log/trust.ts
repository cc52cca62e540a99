import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { decodeText, utf8 } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { parseTrust, parseVerifierKey, type Trust, type WitnessPolicy, witnessPolicy } from '@rootline/tlog';
import { parseCertificate } from '@rootline/x509';
import { misuse } from '../actions.ts';
import { dataDirectoryOf, loginFor } from '../connection/server.ts';
import { parseWholeNumber } from '../input/choices.ts';
import { readInput } from '../input/files.ts';
import type { ReaderFlags, WitnessFlags } from './flags.ts';

const VKEY = /[^\s+"']{1,255}\+[\da-f]{8}\+[A-Za-z\d+/=]+/g;

export function parseWholeTrust(bytes: Uint8Array): Trust {
  const trust = parseTrust(bytes);
  for (const { der } of trust.roots) parseCertificate(der);
  return trust;
}

export async function readTrust(flags: ReaderFlags): Promise<Trust> {
  if (flags.trust !== undefined) return readInput(flags.trust, parseWholeTrust);
  // Another --url may be a mirror of the login's log.
  const login = (await loginFor(flags)) ?? (await loginFor({ ...flags, url: undefined }));
  if (login?.trust !== undefined) return parseWholeTrust(utf8(login.trust));
  if (login)
    throw misuse(
      "the login has no trust.json, and a log's keys are never taken from its own server; get the file from the operator, and give it with --trust, here or to `rootline login`",
    );
  const file = join(await dataDirectoryOf(flags), 'trust.json');
  if (!existsSync(file)) throw misuse(`there is no ${file}; give the installation's trust.json with --trust`);
  return readInput(file, parseWholeTrust);
}

/** Whatever else is in the file, but for lines that begin with "#". */
export function verifierKeysIn(bytes: Uint8Array): string[] {
  const vkeys = decodeText(bytes)
    .replace(/^\s*#.*/gm, '')
    .match(VKEY);
  if (!vkeys)
    throw new PkiError('NOTE_KEY_MALFORMED', 'it holds no verifier key, "<name>+<8 hex digits>+<base64>"');
  return vkeys.map((vkey) => parseVerifierKey(vkey).vkey);
}

export async function readWitnesses({ witness, quorum }: WitnessFlags): Promise<WitnessPolicy | undefined> {
  if (!witness) {
    if (quorum !== undefined) throw misuse('--quorum counts witnesses; name them with --witness');
    return undefined;
  }
  const vkeys: string[] = [];
  for (const value of witness)
    vkeys.push(...(/\+[\da-f]{8}\+/.test(value) ? [value.trim()] : await readInput(value, verifierKeysIn)));
  return witnessPolicy(
    vkeys,
    quorum === undefined ? undefined : parseWholeNumber('--quorum', quorum, 1, 100),
  );
}
