import { ANCHOR_SETS, type AnchorSet, type Trust } from '@rootline/attestation';
import { fromHex, toBase64Url } from '@rootline/codec';
import { type Certificate, parseCertificate, readCertificates } from '@rootline/x509';
import { readJsonVector, readVector } from './vectors.ts';

export const vectorsOf = (name: string) => readJsonVector(`attestation/${name}.json`);
export const rootsOf = (file: string) => readCertificates(readVector(`attestation/roots/${file}`));
export const fromBase64 = (text: string) => new Uint8Array(Buffer.from(text, 'base64'));
export const x5cOf = (encoded: string[]) =>
  encoded.map(fromBase64).map(parseCertificate) as [Certificate, ...Certificate[]];

export const trustIn = (roots: Certificate[], sets: readonly AnchorSet[] = ANCHOR_SETS): Trust => ({
  anchors: Object.fromEntries(sets.map((set) => [set, roots])),
});

const w3c = vectorsOf('webauthn-l3');
const inBase64Url = (members: Record<string, string>) =>
  Object.fromEntries(Object.entries(members).map(([name, hex]) => [name, toBase64Url(fromHex(hex))]));

/** Both files of registrations, in one shape. */
export const REGISTRATIONS: any[] = [
  ...vectorsOf('webauthn-devices').cases.map((one: any) => ({
    ...one,
    roots: one.expected.root ? rootsOf(one.expected.root) : [],
  })),
  ...w3c.cases.map(({ id, expected, registration, authentication }: any) => ({
    ...inBase64Url(registration),
    ...{ id, rpId: w3c.rpId, origin: w3c.origin, topOrigins: [w3c.topOrigin] },
    expected: { ...expected, aaguid: registration.aaguid },
    roots: [parseCertificate(fromHex(w3c.attestationRoot))],
    assertion: inBase64Url(authentication),
  })),
].map(({ clientDataJSON, attestationObject, ...one }) => ({
  ...one,
  json: { type: 'public-key', response: { clientDataJSON, attestationObject } },
  expectation: {
    rpId: one.rpId,
    origins: [one.origin],
    challenge: fromBase64(one.challenge),
    topOrigins: one.topOrigins,
  },
  at: new Date(one.expected.verifyAt ?? '2026-01-01'),
}));
