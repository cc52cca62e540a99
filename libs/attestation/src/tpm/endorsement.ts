import { bytesEqual, iterateDer, Tag, toHex } from '@rootline/codec';
import { assertStrongKey, keyBits, type PublicKey, sha256, signatureAlgorithmName } from '@rootline/crypto';
import { importPublicKey } from '@rootline/hybrid';
import { type Certificate, parseCertificate, readCertificates } from '@rootline/x509';
import type { Trust } from '../attestation.ts';
import { type ChainRules, NO_END, verifyChain } from '../chain.ts';
import { judging, malformed, refusal } from '../refusals.ts';
import { assertKeyRole } from './keys.ts';
import { readTpmName, type TpmDescription } from './names.ts';
import { readTpmPublic, TPM_ALG, type TpmHash } from './structures.ts';

export interface EndorsementKey {
  readonly publicKey: PublicKey;
  /** The SHA-256 of the canonical SPKI, in hexadecimal. */
  readonly hash: string;
  /** These two protect a credential. A certificate does not state them. */
  readonly nameAlg: TpmHash;
  readonly aesBits: number;
}

type Protection = Pick<EndorsementKey, 'nameAlg' | 'aesBits'>;

/** The TCG's standard templates, by the size of the modulus or the curve. */
const TEMPLATES: Partial<Record<string, Protection>> = {
  'rsa 2048': { nameAlg: 'sha256', aesBits: 128 },
  'rsa 3072': { nameAlg: 'sha384', aesBits: 256 },
  'rsa 4096': { nameAlg: 'sha384', aesBits: 256 },
  'ecdsa-p256 256': { nameAlg: 'sha256', aesBits: 128 },
  'ecdsa-p384 384': { nameAlg: 'sha384', aesBits: 256 },
  'ecdsa-p521 521': { nameAlg: 'sha512', aesBits: 256 },
};

const NV_MARK = Uint8Array.of(0x10, 0x01, 0x00);
const NV_HEADER_LENGTH = 7;
const MAX_INTERMEDIATES = 16;

/** An EK certificate cannot be renewed, and often ends before its device does. Its CAs must be current. */
const RULES: ChainRules = {
  anchors: 'tpm-ek',
  usage: 'tpmEndorsement',
  excuse: (_, link) => (link === 0 ? NO_END : {}),
};

function protectionOf(publicKey: PublicKey, area: Uint8Array | undefined): Protection {
  const template = TEMPLATES[`${publicKey.algorithm} ${keyBits(publicKey) ?? 0}`];
  if (!template)
    throw refusal('KEY_UNFIT', 'an endorsement key is RSA of 2048, 3072 or 4096 bits, P-256, P-384 or P-521');
  if (!area?.length) return template;
  const key = readTpmPublic(area);
  if (!bytesEqual(key.publicKey.spki, publicKey.spki))
    throw refusal('KEY_MISMATCH', 'the public area is not that of the endorsement key');
  assertKeyRole(key, 'endorsement');
  const { algorithm, mode, bits = 0 } = key.symmetric ?? {};
  if (algorithm !== TPM_ALG.aes || mode !== TPM_ALG.cfb || ![128, 192, 256].includes(bits))
    throw refusal('KEY_UNFIT', 'the endorsement key must protect its secrets with AES in CFB mode');
  return { nameAlg: key.nameAlg, aesBits: bits };
}

/** Nothing here shows that the key is in a TPM. */
export function readEndorsementKey(ek: {
  readonly spki: Uint8Array;
  readonly public?: Uint8Array | undefined;
}): EndorsementKey {
  return judging('the endorsement key', () => {
    const publicKey = importPublicKey(ek.spki);
    assertStrongKey(publicKey);
    return { publicKey, hash: toHex(sha256(publicKey.spki)), ...protectionOf(publicKey, ek.public) };
  });
}

/** As an NV index holds it, perhaps behind a header and before padding; or as PEM. */
export function readEkCertificate(bytes: Uint8Array): Certificate {
  return judging('the EK certificate', () => {
    const stored = bytes.subarray(
      bytesEqual(bytes.subarray(0, NV_MARK.length), NV_MARK) ? NV_HEADER_LENGTH : 0,
    );
    if (stored[0] === Tag.sequence) for (const { raw } of iterateDer(stored)) return parseCertificate(raw);
    return readCertificates(bytes)[0] as Certificate;
  });
}

export function verifyEkCertificate(
  certificate: Certificate,
  intermediates: readonly Certificate[],
  trust: Trust,
  now: Date,
): { chain: Certificate[]; tpm: TpmDescription } {
  return judging('the EK certificate', () => {
    if (intermediates.length > MAX_INTERMEDIATES)
      throw malformed(`the EK's chain exceeds the limit of ${MAX_INTERMEDIATES} intermediates`);
    if (signatureAlgorithmName(certificate.signatureAlgorithm).includes('SHA-1'))
      throw refusal(
        'ALGORITHM_UNSUPPORTED',
        'the EK certificate is signed with SHA-1, as those of TPM 1.2 are',
      );
    if (certificate.isCa) throw refusal('CERTIFICATE_UNFIT', "the EK certificate is a CA's");
    readEndorsementKey(certificate);
    const tpm = readTpmName(certificate);
    return { chain: verifyChain([certificate, ...intermediates], RULES, trust, now), tpm };
  });
}
