// WebAuthn §8.6.
import { concatBytes } from '@rootline/codec';
import { readSpki } from '@rootline/crypto';
import { unfitCertificate } from '../certificates.ts';
import { verifyChain } from '../chain.ts';
import { malformed, refusal } from '../refusals.ts';
import { assertSigned } from '../signatures.ts';
import type { WebAuthnFormat } from './format.ts';

export const fidoU2f: WebAuthnFormat = (statement, { rpIdHash, clientDataHash, credential }, trust, now) => {
  const x5c = statement.x5c();
  if (x5c.length !== 1) throw malformed('a fido-u2f statement has exactly one certificate');
  const { publicKey } = x5c[0];
  if (publicKey.algorithm !== 'ecdsa-p256') throw unfitCertificate('must have a P-256 key');
  if (credential.key.algorithm !== 'ecdsa-p256')
    throw refusal('KEY_UNFIT', 'a fido-u2f credential is a P-256 key');
  const signed = concatBytes(
    Uint8Array.of(0),
    rpIdHash,
    clientDataHash,
    credential.id,
    readSpki(credential.key.spki).key,
  );
  assertSigned(publicKey, undefined, signed, statement.bytes('sig'));
  const chain = verifyChain(x5c, { anchors: 'fido-u2f' }, trust, now);
  return { type: 'basic', identifiers: [], claims: {}, chain };
};
