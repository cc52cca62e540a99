// WebAuthn §8.6.
import { concatBytes, DerFields, readDer, Tag } from '@rootline/codec';
import { readSpki } from '@rootline/crypto';
import { parseCertificate } from '@rootline/x509';
import { unfitCertificate } from '../certificates.ts';
import { verifyChain } from '../chain.ts';
import { malformed, refusal } from '../refusals.ts';
import { assertSigned } from '../signatures.ts';
import type { WebAuthnFormat } from './format.ts';

/** Early YubiKeys miscount the unused bits of their certificate's signature. Nothing signs that byte. */
function withWholeSignature(der: Uint8Array): Uint8Array {
  const fields = new DerFields(readDer(der));
  fields.next();
  fields.next();
  const { length } = fields.next(Tag.bitString).content;
  fields.end();
  return length === 0 ? der : der.with(-length, 0);
}

export const fidoU2f: WebAuthnFormat = (statement, { rpIdHash, clientDataHash, credential }, trust, now) => {
  const [der, ...others] = statement.encodedX5c();
  if (others.length > 0) throw malformed('a fido-u2f statement has exactly one certificate');
  const leaf = parseCertificate(withWholeSignature(der));
  const { publicKey } = leaf;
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
  const chain = verifyChain([leaf], { anchors: 'fido-u2f' }, trust, now);
  return { type: 'basic', identifiers: [], claims: {}, chain };
};
