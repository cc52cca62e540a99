// WebAuthn §8.2.
import {
  bytesEqual,
  type DerElement,
  expectTag,
  readDer,
  readSmallInteger,
  Tag,
  toHex,
  utf8,
  writeElement,
  constructedTag,
  writeUnsigned,
} from '@rootline/codec';
import type { Certificate } from '@rootline/x509';
import type { Trust } from '../attestation.ts';
import { attributesOf, readExtensionOf, unfitCertificate } from '../certificates.ts';
import { verifyChain } from '../chain.ts';
import { exactText, namesFor, toClaims, toUuid } from '../claims.ts';
import { refusal } from '../refusals.ts';
import { assertSigned, badSignature } from '../signatures.ts';
import type { Evidence, Statement, X5c } from '../statement.ts';
import type { Ceremony, DeviceFormat, WebAuthnFormat } from './format.ts';

export const FIDO_OIDS = {
  serial: '1.3.6.1.4.1.45724.1.1.2',
  aaguid: '1.3.6.1.4.1.45724.1.1.4',
  firmware: '1.3.6.1.4.1.45724.1.1.5',
};
const SUBJECT = { country: '2.5.4.6', organization: '2.5.4.10', commonName: '2.5.4.3' };
const UNIT = '2.5.4.11';
const VERSION_3 = writeElement(constructedTag(0), writeUnsigned(2));

const octetsOf = (element: DerElement): Uint8Array => expectTag(element, Tag.octetString).content;

/** The certificate's, if it has one. It must be the credential's. */
export function certifiedAaguid(leaf: Certificate, { credential }: Ceremony): string | undefined {
  const aaguid = readExtensionOf(leaf, FIDO_OIDS.aaguid, octetsOf);
  if (aaguid && !bytesEqual(aaguid, credential.aaguid)) throw unfitCertificate('is for another AAGUID');
  return aaguid && toUuid(aaguid);
}

function evidenceOf(statement: Statement, x5c: X5c, signed: Uint8Array, trust: Trust, now: Date): Evidence {
  const [leaf] = x5c;
  assertSigned(leaf.publicKey, statement.alg(), signed, statement.bytes('sig'));
  const chain = verifyChain(x5c, { anchors: 'packed' }, trust, now);
  if (!bytesEqual(readDer(leaf.tbs).content.subarray(0, VERSION_3.length), VERSION_3))
    throw unfitCertificate('is not of version 3');
  const subject = attributesOf(leaf.subject.der);
  if (
    subject.get(UNIT) !== 'Authenticator Attestation' ||
    !Object.values(SUBJECT).every((oid) => subject.has(oid))
  )
    throw unfitCertificate('needs C, O, CN and OU=Authenticator Attestation in its subject');
  if (leaf.isCa) throw unfitCertificate("is a CA's");
  const serial = readExtensionOf(leaf, FIDO_OIDS.serial, (element) =>
    exactText(utf8(toHex(octetsOf(element)))),
  );
  const claims = toClaims({
    aaguid: readExtensionOf(leaf, FIDO_OIDS.aaguid, (element) => toUuid(octetsOf(element))),
    manufacturer: subject.get(SUBJECT.organization),
    firmwareRevision: readExtensionOf(leaf, FIDO_OIDS.firmware, readSmallInteger),
  });
  return { type: 'basic', identifiers: namesFor('permanent-identifier', serial), serial, claims, chain };
}

/** No authenticator data is signed here, so the only key that is vouched for is the certificate's own. */
export const packedDevice: DeviceFormat = (statement, { keyAuthorization }, trust, now) => {
  if (!statement.has('x5c'))
    throw refusal('UNTRUSTED', 'the statement is a self attestation, which says nothing of the device');
  const x5c = statement.x5c();
  return { ...evidenceOf(statement, x5c, utf8(keyAuthorization), trust, now), key: x5c[0].publicKey };
};

export const packedWebAuthn: WebAuthnFormat = (statement, ceremony, trust, now) => {
  if (statement.has('x5c')) {
    const x5c = statement.x5c();
    // The authenticator itself writes the data that its attestation key signs.
    const aaguid = certifiedAaguid(x5c[0], ceremony) ?? toUuid(ceremony.credential.aaguid);
    const evidence = evidenceOf(statement, x5c, ceremony.signed, trust, now);
    return { ...evidence, claims: { ...evidence.claims, aaguid } };
  }
  const { key } = ceremony.credential;
  if (statement.alg() !== key.alg)
    throw refusal('SIGNATURE_INVALID', "a self attestation must use the credential's own algorithm");
  if (!key.verify(ceremony.signed, statement.bytes('sig'))) throw badSignature('the credential');
  return { type: 'self', identifiers: [], claims: {}, chain: [] };
};
