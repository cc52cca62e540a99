import type { Attestation, AttestationType, Claim, Registration } from '@rootline/attestation';
import { toBase64, toBase64Url, toHex } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { fields, printable, printResult, shortTime } from '../output.ts';

const VERDICTS: Partial<Record<AttestationType, string>> = {
  none: 'The response is valid, but nothing vouches for the device: it holds no attestation.',
  self: 'The response is valid, but nothing vouches for the device: only its own key signed it.',
};

/** Nested claims get dotted names. */
function flatten(name: string, claim: Claim): [string, string][] {
  if (typeof claim !== 'object') return [[name, String(claim)]];
  if (Array.isArray(claim) && claim.every((one) => typeof one !== 'object'))
    return [[name, claim.join(', ')]];
  return Object.entries<Claim>(claim).flatMap(([member, one]) => flatten(`${name}.${member}`, one));
}

function credentialOf(registration: Registration): object {
  const { aaguid, counter, attachment, userVerified, backupEligible, backedUp, crossOrigin, topOrigin } =
    registration;
  const flags = { userVerified, backupEligible, backedUp, crossOrigin, topOrigin };
  return { credentialId: toBase64Url(registration.credentialId), aaguid, counter, attachment, ...flags };
}

function notesOn(attestation: Attestation | Registration, hasStatusList: boolean): string[] {
  const { fmt, claims } = attestation;
  const formats = [fmt, ...((claims.parts ?? []) as { fmt: string }[]).map((part) => part.fmt)];
  const isRegistration = 'credentialId' in attestation;
  return [
    isRegistration &&
      attestation.crossOrigin &&
      `The page was in a frame of ${attestation.topOrigin ?? 'another site'}; --same-origin refuses that.`,
    !isRegistration &&
      fmt === 'apple' &&
      'Apple binds the statement to the token only, and not to the account.',
    formats.includes('android-key') &&
      !hasStatusList &&
      'Revocation was not checked; add --android-revocations.',
  ].filter((note) => note !== false);
}

export function printAttestation(
  attestation: Attestation | Registration,
  json: boolean | undefined,
  hasStatusList: boolean,
): void {
  const { fmt, type, identifiers, serial, diceRootId, claims } = attestation;
  const registration = 'credentialId' in attestation ? attestation : undefined;
  const { spki } = registration ?? attestation.key;
  const algorithm = registration?.keyAlgorithm ?? attestation.key.algorithm;
  const key = { algorithm, fingerprint: toHex(sha256(spki)), spki: toBase64(spki) };
  const chain = attestation.chain.map(({ subject, notAfter, der }) => ({
    subject: subject.text,
    notAfter: shortTime(notAfter),
    fingerprint: toHex(sha256(der)),
  }));
  const trusted = chain.length > 0 || diceRootId !== undefined;
  const notes = notesOn(attestation, hasStatusList);
  const text = [
    VERDICTS[type] ?? 'The attestation is valid, and a given root vouches for it.',
    fields({
      Format: fmt,
      Type: type,
      Key: `${algorithm}, SHA-256 ${key.fingerprint}`,
      Serial: serial,
      Identifiers: identifiers.map((name) => `${name.type}:${name.value}`),
      'Credential ID': registration && toBase64Url(registration.credentialId),
      'Stated AAGUID': claims.aaguid === undefined ? registration?.aaguid : undefined,
      Claims: Object.entries(claims)
        .flatMap(([name, claim]) => flatten(name, claim))
        .map(([name, value]) => `${name}: ${value}`),
      Chain: chain.map(({ subject }) => subject || '(no subject)'),
    }),
    ...notes.map(printable),
  ];
  const result = {
    valid: true,
    fmt,
    type,
    trusted,
    key,
    serial,
    identifiers,
    diceRootId,
    claims,
    chain,
    notes,
  };
  printResult(json, { ...result, ...(registration && credentialOf(registration)) }, text.join('\n'));
}
