// WebAuthn §8.3.
import { utf8 } from '@rootline/codec';
import { encodeCbor } from '@rootline/codec/cbor';
import { assertStrongKey, sha256 } from '@rootline/crypto';
import { type Certificate, readDeviceNames } from '@rootline/x509';
import type { Trust } from '../attestation.ts';
import { unfitCertificate } from '../certificates.ts';
import { verifyChain } from '../chain.ts';
import { toClaims } from '../claims.ts';
import { malformed, refusal, unlessRefused } from '../refusals.ts';
import { type Scheme, schemeOf } from '../signatures.ts';
import { type Evidence, parseObject, Statement, type X5c } from '../statement.ts';
import { assertKeyRole, assertNames } from '../tpm/keys.ts';
import { readTpmName } from '../tpm/names.ts';
import { assertTpmSigned, readTpmSignature } from '../tpm/signature.ts';
import {
  readAttest,
  readTpmPublic,
  TPM_ATTRIBUTES,
  tpmDigest,
  type TpmHash,
  type TpmPublic,
} from '../tpm/structures.ts';
import { assertBound, assertIsCredentialKey, type DeviceFormat, type WebAuthnFormat } from './format.ts';
import { certifiedAaguid } from './packed.ts';

/** RSA with SHA-1, which no other format may use. Windows uses nothing else. */
const RS1 = -65535;
const VERSION = '2.0';

/** Gives the hash that `alg` names. */
function verifySignature(statement: Statement, { publicKey }: Certificate): TpmHash {
  const alg = statement.alg();
  const { family, hash, pssSaltLength }: Scheme =
    alg === RS1 ? { family: 'rsa', hash: 'sha1' } : schemeOf(alg, publicKey);
  if (!hash) throw refusal('ALGORITHM_UNSUPPORTED', 'a TPM signs with RSA or ECDSA');
  const bare = { family, hash, isPss: pssSaltLength !== undefined, value: statement.bytes('sig') };
  // The text asks for a TPMT_SIGNATURE, but Windows and the text's own example send only its value.
  const signature = unlessRefused(() => readTpmSignature(bare.value)) ?? bare;
  if (signature.family !== family || signature.hash !== hash || signature.isPss !== bare.isPss)
    throw refusal('SIGNATURE_INVALID', `the signature's scheme is not that of the COSE algorithm ${alg}`);
  assertStrongKey(publicKey);
  assertTpmSigned(publicKey, statement.bytes('certInfo'), signature);
  return hash;
}

function certifiedKey(
  statement: Statement,
  leaf: Certificate,
  bindings: (hash: TpmHash) => Uint8Array[],
): TpmPublic {
  if (statement.text('ver') !== VERSION) throw malformed(`a tpm statement must have the version ${VERSION}`);
  const hash = verifySignature(statement, leaf);
  const attest = readAttest(statement.bytes('certInfo'), 'certify');
  assertBound(attest.extraData, ...bindings(hash));
  const key = readTpmPublic(statement.bytes('pubArea'));
  assertNames(attest, key);
  return key;
}

function evidenceOf(x5c: X5c, { attributes }: TpmPublic, trust: Trust, now: Date): Evidence {
  const [leaf] = x5c;
  if (leaf.subject.text !== '') throw unfitCertificate('must have an empty subject');
  if (leaf.isCa) throw unfitCertificate("is a CA's");
  if (!leaf.extendedKeyUsage?.includes('tpmAttestation'))
    throw unfitCertificate('is not for a TPM attestation key');
  const { manufacturer, model, version } = readTpmName(leaf);
  const chain = verifyChain(x5c, { anchors: 'tpm' }, trust, now);
  const identifiers = readDeviceNames(leaf.extensions).filter((name) => name !== null);
  const main = identifiers.find(({ type }) => type === 'permanent-identifier') ?? identifiers[0];
  const keyAttributes = Object.entries(TPM_ATTRIBUTES).flatMap(([name, bit]) =>
    attributes & bit ? [name] : [],
  );
  const claims = toClaims({ manufacturer, model, firmwareVersion: version, keyAttributes });
  return { type: 'attca', identifiers, serial: main?.value.split('/')[0], claims, chain };
}

export const tpmDevice: DeviceFormat = (statement, { keyAuthorization }, trust, now) => {
  const x5c = statement.x5c();
  const bound = utf8(keyAuthorization);
  // The step client always takes SHA-256; nanoca expects the hash of `alg`.
  const key = certifiedKey(statement, x5c[0], (hash) => [sha256(bound), tpmDigest(hash, bound)]);
  assertKeyRole(key, 'certified');
  return { ...evidenceOf(x5c, key, trust, now), key: key.publicKey };
};

export const tpmWebAuthn: WebAuthnFormat = (statement, ceremony, trust, now) => {
  const x5c = statement.x5c();
  const key = certifiedKey(statement, x5c[0], (hash) => [tpmDigest(hash, ceremony.signed)]);
  assertIsCredentialKey(key.publicKey, ceremony);
  // A TPM signs whatever authenticator data a program hands it, so only the certificate can vouch for the AAGUID.
  const aaguid = certifiedAaguid(x5c[0], ceremony);
  const evidence = evidenceOf(x5c, key, trust, now);
  return { ...evidence, claims: toClaims({ ...evidence.claims, aaguid }) };
};

/** The AK certificate that a `tpm` object claims, unverified. Undefined for anything else, also if it is unreadable. */
export function tpmCertificateOf(attObj: Uint8Array): Uint8Array | undefined {
  return unlessRefused(() => {
    const { fmt, attStmt } = parseObject(attObj);
    return fmt === 'tpm' ? new Statement(attStmt).encodedX5c()[0] : undefined;
  });
}

export interface TpmStatement {
  readonly x5c: readonly Uint8Array[];
  readonly alg: number;
  readonly sig: Uint8Array;
  readonly certInfo: Uint8Array;
  readonly pubArea: Uint8Array;
}

export function writeTpmAttestation({ x5c, alg, sig, certInfo, pubArea }: TpmStatement): Uint8Array {
  return encodeCbor({ fmt: 'tpm', attStmt: { alg, sig, ver: VERSION, x5c, pubArea, certInfo } });
}
