import { ANCHOR_SETS, readAndroidRevocations, type Trust } from '@rootline/attestation';
import { PkiError } from '@rootline/errors';
import { type Config, readCertificatesFile, variableOf } from '@rootline/platform';
import type { Certificate } from '@rootline/x509';
import { revocationSource } from './android-revocations.ts';

const DEADLINE_MS = 5000;

export interface TrustStore {
  /** Without Android's roots, which count only together with a current revocation list. */
  readonly usual: Trust;
  withAndroid(): Promise<Trust>;
}

export function openTrust({
  deviceRoots,
  deviceDicePolicy,
  deviceAndroidRevocationList: list,
}: Config): TrustStore {
  const read = (files: readonly string[] = []): Certificate[] =>
    files.flatMap((file) => readCertificatesFile(variableOf('deviceRoots'), file));
  const { 'android-key': android = [], ...anchors } = Object.fromEntries(
    ANCHOR_SETS.map((set) => [set, read(deviceRoots[set])]),
  );
  const usual = { anchors, intermediates: read(deviceRoots.intermediates), dicePolicy: deviceDicePolicy };
  if (android.length === 0) return { usual, withAndroid: () => Promise.resolve(usual) };
  if (list === undefined)
    throw new PkiError(
      'SETTING_INVALID',
      `Android's roots need Google's revocation list; set ${variableOf('deviceAndroidRevocationList')}.`,
    );

  const revoked = revocationSource(list, readAndroidRevocations);
  return {
    usual,
    withAndroid: async () => ({
      ...usual,
      anchors: { ...anchors, 'android-key': android },
      androidRevoked: await revoked(AbortSignal.timeout(DEADLINE_MS)),
    }),
  };
}

/** Only an object that names the format waits for the list. One that hid the name would find no Android root. */
export function trustFor(store: TrustStore, attestationObject: Uint8Array): Promise<Trust> {
  return Buffer.from(attestationObject).includes('android-key')
    ? store.withAndroid()
    : Promise.resolve(store.usual);
}
