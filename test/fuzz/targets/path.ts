// Each input is signed, as a leaf and as an intermediate, so that it reaches the rules behind the signature.
import assert from 'node:assert/strict';
import { createPrivateKey, sign } from 'node:crypto';
import { writeBitString, writeSequence } from '@rootline/codec';
import { type Certificate, parseCertificate, verifyPath } from '@rootline/x509';
import { framed } from '../frames.ts';
import {
  authority,
  constrainedFields,
  FOREIGN_EXTENSIONS,
  leafFields,
  NAMES,
  NOW,
  root,
  withExtensions,
} from '../pki.ts';
import { attempt } from '../target.ts';

const ca = await authority('Issuing');
const constrained = root.unsigned({ ...ca.asSubject, ...constrainedFields });
const [intermediate, leaf] = [
  await root.sign(constrained),
  await ca.sign(ca.unsigned({ policies: leafFields.policies })),
];
export const seeds = [
  constrained,
  withExtensions(root.unsigned(ca.asSubject), ...FOREIGN_EXTENSIONS),
  leaf.tbs,
  ca.unsigned(leafFields),
].map(framed);

const [rootKey, caKey] = [root, ca].map(({ signer }) =>
  createPrivateKey({ key: Buffer.from(signer.exportPkcs8()), format: 'der', type: 'pkcs8' }),
);
const certificateOf = (tbs: Uint8Array, signature: Uint8Array) =>
  parseCertificate(writeSequence(tbs, leaf.signatureAlgorithm, writeBitString(signature)));
const verify = (certificate: Certificate, issuer: Certificate) =>
  verifyPath({ certificate, intermediates: [issuer], roots: [root.certificate], at: NOW, name: NAMES[0] });
verify(leaf, intermediate);

export function check(input: Uint8Array) {
  const draft = attempt(() => certificateOf(input, new Uint8Array(64)));
  if (!draft) return;
  const isBelowRoot = draft.issuer.text === root.certificate.subject.text;
  const signed = certificateOf(input, sign(null, input, isBelowRoot ? rootKey! : caKey!));
  if (!attempt(() => (isBelowRoot ? verify(leaf, signed) : verify(signed, intermediate)))) return;
  assert.ok(signed.notBefore <= NOW && NOW <= signed.notAfter, 'a certificate passes outside its validity');
  if (isBelowRoot) assert.ok(signed.isCa, 'a leaf passes as an issuer');
  else
    for (const { type, value } of signed.names)
      if (type === 'dns') assert.match(value, /(?<!(?:^|\.)secret\.)(?<=^|\.)example\.test\.?$/is);
}
