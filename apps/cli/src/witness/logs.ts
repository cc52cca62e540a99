import { hasKind } from '@rootline/errors';
import {
  noteVerifier,
  type NoteVerifier,
  parseTrust,
  parseVerifierKey,
  type WitnessedLogs,
} from '@rootline/tlog';
import { misuse } from '../actions.ts';

export type LogKey = readonly [origin: string, verifier: NoteVerifier];

/** Both keys of every tree. */
export function keysInTrustFile(file: Uint8Array): LogKey[] {
  return parseTrust(file).trees.flatMap(({ origin, ecdsa, mlDsa }) => [
    [origin, noteVerifier('rfc6962', origin, ecdsa)],
    [origin, noteVerifier('ml-dsa-44-cosignature', origin, mlDsa)],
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
