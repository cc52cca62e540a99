import { decodeText, fromBase64 } from '@rootline/codec';
import { hasKind, messageOf, PkiError } from '@rootline/errors';
import { importPublicKey } from '@rootline/hybrid';
import { noteVerifier, type NoteVerifier, parseVerifierKey, type WitnessedLogs } from '@rootline/tlog';
import { z } from 'zod';
import { misuse } from '../actions.ts';

export type LogKey = readonly [origin: string, verifier: NoteVerifier];

const Trust = z.object({
  version: z.literal(1),
  logs: z.array(z.object({ origin: z.string(), ecdsaPublicKey: z.base64(), mlDsaPublicKey: z.base64() })),
});

/** Quotes nothing, since the wrong file may hold a secret. */
function flawOf(error: unknown): string {
  if (error instanceof z.ZodError)
    return `its "${error.issues[0]?.path.join('.') ?? ''}" is missing or wrong`;
  return `it is not JSON${/ \(line \d+ column \d+\)$/.exec(messageOf(error))?.[0] ?? ''}`;
}

/** Both keys of every tree. */
export function keysInTrustFile(file: Uint8Array): LogKey[] {
  let trust: z.output<typeof Trust>;
  try {
    trust = Trust.parse(JSON.parse(decodeText(file)));
  } catch (error) {
    throw new PkiError('TRUST_FILE_INVALID', `${flawOf(error)}; copy the log's trust.json again, unedited`);
  }
  return trust.logs.flatMap(({ origin, ecdsaPublicKey, mlDsaPublicKey }) => [
    [origin, noteVerifier('rfc6962', origin, importPublicKey(fromBase64(ecdsaPublicKey)))],
    [origin, noteVerifier('ml-dsa-44-cosignature', origin, importPublicKey(fromBase64(mlDsaPublicKey)))],
  ]);
}

/** `<vkey>` or `<vkey> <origin>`. An origin may have spaces, and a vkey has none. */
export function keyInFlag(value: string): LogKey {
  const [, vkey = '', origin] = /^(\S+)(?:\s+(.+))?$/.exec(value.trim()) ?? [];
  try {
    const verifier = parseVerifierKey(vkey);
    return [origin ?? verifier.name, verifier];
  } catch (error) {
    throw hasKind(error, 'invalid') ? misuse(`--log is of no use: ${error.message}`) : error;
  }
}

/** A further key for an origin is a further demand. */
export function byOrigin(keys: readonly LogKey[]): WitnessedLogs {
  const logs = new Map<string, NoteVerifier[]>();
  for (const [origin, verifier] of keys) {
    const others = (logs.get(origin) ?? []).filter(({ vkey }) => vkey !== verifier.vkey);
    logs.set(origin, [...others, verifier]);
  }
  return logs;
}
