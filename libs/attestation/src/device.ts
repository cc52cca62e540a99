// draft-ietf-acme-device-attest: statements that are bound to an ACME challenge.
import { readCbor, toHex } from '@rootline/codec';
import type { Attestation, Challenge, DeviceVerifier, Trust } from './attestation.ts';
import { androidDevice } from './formats/android-key.ts';
import { appleDevice } from './formats/apple.ts';
import { agreed, combine, readParts } from './formats/compound.ts';
import { diceDevice } from './formats/dice.ts';
import type { DeviceFormat } from './formats/format.ts';
import { packedDevice } from './formats/packed.ts';
import { stepDevice } from './formats/step.ts';
import { tpmDevice } from './formats/tpm.ts';
import { judging, malformed, refusal } from './refusals.ts';
import { parseObject, Statement } from './statement.ts';

const FORMATS: Record<string, DeviceFormat> = {
  tpm: tpmDevice,
  apple: appleDevice,
  'android-key': androidDevice,
  step: stepDevice,
  packed: packedDevice,
  dice: diceDevice,
};

const UNBINDABLE = new Map([
  ['none', 'holds no evidence'],
  ['fido-u2f', 'cannot sign an ACME challenge'],
]);

const SINGLE = Object.entries(FORMATS).map(([fmt, verify]): DeviceVerifier => ({
  fmt,
  verify: (statement, ...rest) =>
    judging(`the ${fmt} statement`, () => ({ fmt, ...verify(new Statement(readCbor(statement)), ...rest) })),
}));

function verifierOf(fmt: string, verifiers: readonly DeviceVerifier[]): DeviceVerifier {
  const verifier = verifiers.find((one) => one.fmt === fmt);
  if (verifier) return verifier;
  const reason = UNBINDABLE.get(fmt) ?? 'is not accepted';
  throw refusal(
    'FORMAT_UNSUPPORTED',
    `the format "${fmt}" ${reason}; use one of ${verifiers.map((one) => one.fmt).join(', ')}`,
  );
}

function compoundOf(verifiers: readonly DeviceVerifier[]): DeviceVerifier {
  return {
    fmt: 'compound',
    async verify(statement, ...rest) {
      const parts: Attestation[] = [];
      for (const { fmt, attStmt } of judging('the compound statement', () => readParts(readCbor(statement))))
        parts.push(await verifierOf(fmt, verifiers).verify(attStmt.raw, ...rest));
      agreed(
        'key',
        parts.map(({ key }) => toHex(key.spki)),
      );
      const evidence = combine(parts);
      // Or any statement could be sent twice, to go by another name than the one that its rules are for.
      if (new Set(parts.map(({ fmt }) => fmt)).size < parts.length)
        throw malformed('the parts of a compound statement must differ in their format');
      return { fmt: 'compound', key: (parts[0] as Attestation).key, ...evidence };
    },
  };
}

const COMPOUND = compoundOf(SINGLE);

export const DEVICE_VERIFIERS: readonly DeviceVerifier[] = [...SINGLE, COMPOUND];

/**
 * An anchor vouches for whatever this returns, except for a `diceRootId`. The caller must still compare the key with
 * the CSR's, and the identifiers with the order's.
 */
export async function verifyDeviceAttestation(
  attObj: Uint8Array,
  challenge: Challenge,
  trust: Trust,
  now: Date,
  verifiers = DEVICE_VERIFIERS,
): Promise<Attestation> {
  const { fmt, attStmt } = judging('the attestation object', () => parseObject(attObj));
  const verifier = verifierOf(fmt, verifiers);
  // Parts are held to the caller's list too.
  return (verifier === COMPOUND ? compoundOf(verifiers) : verifier).verify(
    attStmt.raw,
    challenge,
    trust,
    now,
  );
}
