import { RootlineClient } from '@rootline/client';
import { parseServerUrl } from '@rootline/client/server-url';
import { bytesEqual, decodeText } from '@rootline/codec';
import { codeOf, messageOf, PkiError } from '@rootline/errors';
import type { Certificate } from '@rootline/x509';
import { misuse, type OutputFlags } from '../actions.ts';
import { callerOf } from '../connection/connect.ts';
import type { ServerFlags } from '../connection/flags.ts';
import { probe } from '../connection/probe.ts';
import { dataDirectoryOf, namesDataDirectory } from '../connection/server.ts';
import { certificatesToPem, readCertificateFiles, readInput } from '../input/files.ts';
import { fields, printable, printMessage, printResult } from '../output.ts';
import { askForBearer } from './prompt.ts';
import { fetchRoot, parseFingerprint } from './root.ts';
import { loginFile, removeLogin, rootsFileOf, storeLogin } from './stored.ts';

interface Flags extends ServerFlags {
  readonly fingerprint?: string;
  readonly trust?: string;
}

async function rootsOf({ fingerprint, root }: Flags, url: string): Promise<Certificate[]> {
  if (fingerprint !== undefined && root === undefined)
    return [await fetchRoot(url, parseFingerprint(fingerprint))];
  if (fingerprint === undefined && root !== undefined) return readCertificateFiles([root]);
  throw misuse(
    'say how to know the server; give either --fingerprint, which it prints when it starts, or --root',
  );
}

/** It is never fetched: a server that could choose its auditors' keys could show each a log of their own. */
async function readTrustText(file: string, pinned: Certificate | undefined): Promise<string> {
  const { parseWholeTrust } = await import('../log/trust.ts');
  return readInput(file, (bytes) => {
    const { roots } = parseWholeTrust(bytes);
    if (pinned && !roots.some(({ der }) => bytesEqual(der, pinned.der)))
      throw new PkiError(
        'SERVER_UNTRUSTED',
        "it lacks this server's root; give this installation's trust.json",
      );
    return decodeText(bytes);
  });
}

export async function login(flags: Flags, address: string): Promise<void> {
  const url = parseServerUrl(address);
  const { apiKey, token, clientCertificate } = await callerOf(flags);
  const certificates = await rootsOf(flags, url);
  const pinned = flags.root === undefined ? certificates[0] : undefined;
  const trust = flags.trust === undefined ? undefined : await readTrustText(flags.trust, pinned);
  const roots = certificatesToPem(certificates);
  // On a connection of its own, since a client certificate would be part of the handshake.
  await probe(`${url}/healthz`, roots).catch((error: unknown) => {
    if (codeOf(error) !== 'SERVER_UNTRUSTED') throw error;
    const remedy =
      "use the server's public URL or, behind a proxy with a certificate of its own, give its root with --root";
    throw new PkiError('SERVER_UNTRUSTED', `${messageOf(error)}; ${remedy}. No credential was sent`);
  });

  const bearer = (
    apiKey ??
    (await token?.()) ??
    (clientCertificate ? undefined : await askForBearer())
  )?.trim();
  using client = new RootlineClient({ url, roots, apiKey: bearer, clientCertificate });
  const { owner, role } = await client.whoami();
  const stored = { url, roots, bearer, clientCertificate, trust };
  await storeLogin(stored);

  if (namesDataDirectory({}) && !flags.json) {
    const dataDir = await dataDirectoryOf({}).catch(() => 'of ROOTLINE_CONFIG');
    printMessage(`Here there is also the data directory ${dataDir}; give --url ${url} to use the login.`);
  }
  const result = { url, owner, role, file: loginFile(), root: rootsFileOf(stored) };
  const facts = fields({ Owner: owner, Role: role ?? 'none', Login: result.file, Root: result.root });
  printResult(flags.json, result, `Logged in to ${printable(url)}.\n${facts}`);
}

export async function logout({ json }: OutputFlags): Promise<void> {
  const removed = await removeLogin();
  const text = removed
    ? 'Logged out. The credential stays valid until it is revoked.'
    : 'There was no login.';
  printResult(json, { removed }, text);
}
