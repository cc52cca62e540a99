// Two formats share the name `apple`. The protocol chooses between them, and they have different roots.
import {
  constructedTag,
  readDer,
  readString,
  utf8,
  writeElement,
  writeOctetString,
  writeSequence,
} from '@rootline/codec';
import { assertStrongKey, sha256 } from '@rootline/crypto';
import type { Certificate } from '@rootline/x509';
import { extensionOf } from '../certificates.ts';
import { verifyChain } from '../chain.ts';
import { exactText, namesFor, toClaims, toUuid } from '../claims.ts';
import { refusal, unlessRefused } from '../refusals.ts';
import { assertBound, assertIsCredentialKey, type DeviceFormat, type WebAuthnFormat } from './format.ts';

export const APPLE_OIDS = {
  webAuthnNonce: '1.2.840.113635.100.8.2',
  serial: '1.2.840.113635.100.8.9.1',
  udid: '1.2.840.113635.100.8.9.2',
  softwareUpdateDeviceId: '1.2.840.113635.100.8.9.4',
  osVersion: '1.2.840.113635.100.8.10.1',
  sepOsVersion: '1.2.840.113635.100.8.10.2',
  llbVersion: '1.2.840.113635.100.8.10.3',
  freshness: '1.2.840.113635.100.8.11.1',
  sip: '1.2.840.113635.100.8.13.1',
  secureBoot: '1.2.840.113635.100.8.13.2',
  kernelExtensions: '1.2.840.113635.100.8.13.3',
};

function nonceOf(leaf: Certificate, oid: string): Uint8Array {
  const nonce = extensionOf(leaf, oid);
  if (!nonce)
    throw refusal('CHALLENGE_MISMATCH', `the certificate has no nonce (${oid}), so it may be of any age`);
  return nonce;
}

/** Raw text, or a DER string, whose tag is no printable character. */
function textOf(value: Uint8Array | undefined): string | undefined {
  return (
    value && (exactText(value) ?? exactText(utf8(unlessRefused(() => readString(readDer(value))) ?? '')))
  );
}

/** Apple does not document the encoding: a byte, a digit and a DER INTEGER are understood. */
function isZero(value: Uint8Array | undefined): boolean | undefined {
  const bit = /^(?:0|3|02010)([01])$/.exec(value?.toHex() ?? '')?.[1];
  return bit === undefined ? undefined : bit === '0';
}

/** Apple signs only the token, so the statement is fresh but not bound to the account. */
export const appleDevice: DeviceFormat = (statement, { token }, trust, now) => {
  if (statement.isEmpty)
    throw refusal(
      'UNTRUSTED',
      'the device sent no attestation; its profile must set Attest, and its chip support it',
    );
  const x5c = statement.x5c();
  const [leaf] = x5c;
  const chain = verifyChain(x5c, { anchors: 'apple' }, trust, now);
  assertBound(nonceOf(leaf, APPLE_OIDS.freshness), sha256(utf8(token)));
  assertStrongKey(leaf.publicKey);
  const text = (name: keyof typeof APPLE_OIDS): string | undefined =>
    textOf(extensionOf(leaf, APPLE_OIDS[name]));
  const [serial, udid] = [text('serial'), text('udid')];
  const forbidsExtensions = isZero(extensionOf(leaf, APPLE_OIDS.kernelExtensions));
  const claims = toClaims({
    udid,
    softwareUpdateDeviceId: text('softwareUpdateDeviceId'),
    osVersion: text('osVersion'),
    sepOsVersion: text('sepOsVersion'),
    llbVersion: text('llbVersion'),
    secureBoot: text('secureBoot'),
    sipEnabled: isZero(extensionOf(leaf, APPLE_OIDS.sip)),
    kernelExtensionsAllowed: forbidsExtensions === undefined ? undefined : !forbidsExtensions,
  });
  const identifiers = [
    ...namesFor('permanent-identifier', serial),
    ...namesFor('permanent-identifier', udid),
    ...namesFor('hardware-module', udid, APPLE_OIDS.udid),
  ];
  return { type: 'attca', key: leaf.publicKey, identifiers, serial, claims, chain };
};

/** WebAuthn §8.8. */
export const appleWebAuthn: WebAuthnFormat = (statement, ceremony, trust, now) => {
  const x5c = statement.x5c();
  const nonce = writeSequence(writeElement(constructedTag(1), writeOctetString(sha256(ceremony.signed))));
  assertBound(nonceOf(x5c[0], APPLE_OIDS.webAuthnNonce), nonce);
  assertIsCredentialKey(x5c[0].publicKey, ceremony);
  const chain = verifyChain(x5c, { anchors: 'apple-webauthn' }, trust, now);
  return { type: 'anonca', identifiers: [], claims: { aaguid: toUuid(ceremony.credential.aaguid) }, chain };
};
