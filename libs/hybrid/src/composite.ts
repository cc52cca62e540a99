// Composite ML-DSA, draft-ietf-lamps-pq-composite-sigs-19. Keys and signatures are the ML-DSA part
// followed by the ECDSA part, with no framing, so they are split at the fixed ML-DSA length.
import { randomBytes } from 'node:crypto';
import {
  bytesEqual,
  concatBytes,
  constructedTag,
  DerFields,
  primitiveTag,
  readDer,
  Tag,
  utf8,
  writeElement,
  writeOctetString,
  writeOid,
  writeSequence,
  writeUnsigned,
} from '@rootline/codec';
import {
  ALGORITHMS,
  digest,
  generatePlainKey,
  plainPrivateKey,
  plainPublicKey,
  readPkcs8,
  readSpki,
  writePkcs8,
  writeSpki,
  type CompositeAlgorithm,
  type PrivateKey,
  type PublicKey,
} from '@rootline/crypto';
import { PkiError } from '@rootline/errors';

type Half = Pick<PrivateKey, 'publicKey' | 'sign'>;

const PREFIX = utf8('CompositeAlgorithmSignatures2025');
const SEED_LENGTH = 32;
const MAX_CONTEXT_LENGTH = 255;
/** Before d come the SEQUENCE header, the version and the OCTET STRING header. */
const SCALAR_OFFSET = 7;

/** The draft wants the point uncompressed, but a compressed one is read too: not every implementation complies. */
export function compositePublicKey(algorithm: CompositeAlgorithm, key: Uint8Array): PublicKey {
  const { mlDsa, label } = ALGORITHMS[algorithm];
  const { signatureLength } = ALGORITHMS[mlDsa];
  const [mlDsaKey, ecdsaKey] = splitHalves(algorithm, key);
  return {
    algorithm,
    spki: writeSpki(algorithm, joinHalves(mlDsaKey, ecdsaKey)),
    verify(message, signature, { context = new Uint8Array(), hash, pssSaltLength, ecdsaEncoding } = {}) {
      if (context.length > MAX_CONTEXT_LENGTH || (hash ?? pssSaltLength ?? ecdsaEncoding) !== undefined)
        return false;
      const signed = messageRepresentative(algorithm, message, context);
      return (
        mlDsaKey.verify(signed, signature.subarray(0, signatureLength), { context: utf8(label) }) &&
        ecdsaKey.verify(signed, signature.subarray(signatureLength))
      );
    },
  };
}

/** `secret` is the ML-DSA seed, then an ECPrivateKey that names its curve and omits its public key. */
export function compositePrivateKey(algorithm: CompositeAlgorithm, secret: Uint8Array): PrivateKey {
  const { mlDsa, ecdsa } = ALGORITHMS[algorithm];
  const ecPrivateKey = secret.subarray(SEED_LENGTH);
  const scalar = ecPrivateKey.subarray(SCALAR_OFFSET, SCALAR_OFFSET + ALGORITHMS[ecdsa].fieldLength);
  if (!bytesEqual(ecPrivateKey, writeEcPrivateKey(algorithm, scalar))) {
    throw new PkiError(
      'KEY_MALFORMED',
      `the ${algorithm} private key is not a seed and an EC key of its curve`,
    );
  }
  const mlDsaKey = plainPrivateKey(mlDsa, writeElement(primitiveTag(0), secret.subarray(0, SEED_LENGTH)));
  const ecdsaKey = plainPrivateKey(ecdsa, ecPrivateKey);
  const pkcs8 = writePkcs8(algorithm, secret);

  return { ...compositeSigner(algorithm, mlDsaKey, ecdsaKey), exportPkcs8: () => pkcs8.slice() };
}

/** Joins two halves, wherever each is kept. Neither may serve for anything else. */
export function compositeSigner(algorithm: CompositeAlgorithm, mlDsaKey: Half, ecdsaKey: Half): Half {
  const { label } = ALGORITHMS[algorithm];
  return {
    publicKey: compositePublicKey(algorithm, joinHalves(mlDsaKey.publicKey, ecdsaKey.publicKey)),
    async sign(message, { context = new Uint8Array() } = {}) {
      if (context.length > MAX_CONTEXT_LENGTH) {
        throw new PkiError(
          'SIGNATURE_CONTEXT_INVALID',
          `${algorithm} takes a context of at most ${MAX_CONTEXT_LENGTH} bytes`,
        );
      }
      const signed = messageRepresentative(algorithm, message, context);
      return concatBytes(
        ...(await Promise.all([mlDsaKey.sign(signed, { context: utf8(label) }), ecdsaKey.sign(signed)])),
      );
    },
  };
}

/** The ML-DSA half, then the ECDSA half. */
export function compositeHalves(algorithm: CompositeAlgorithm, spki: Uint8Array): [PublicKey, PublicKey] {
  return splitHalves(algorithm, readSpki(spki).key);
}

/** Both halves are fresh, since the draft forbids using either for anything else. */
export async function generateCompositeKey(algorithm: CompositeAlgorithm): Promise<PrivateKey> {
  const ecdsaKey = await generatePlainKey(ALGORITHMS[algorithm].ecdsa);
  const fields = new DerFields(readDer(readPkcs8(ecdsaKey.exportPkcs8()).secret));
  fields.next(Tag.integer);
  const scalar = fields.next(Tag.octetString).content;
  return compositePrivateKey(
    algorithm,
    concatBytes(randomBytes(SEED_LENGTH), writeEcPrivateKey(algorithm, scalar)),
  );
}

function splitHalves(algorithm: CompositeAlgorithm, key: Uint8Array): [PublicKey, PublicKey] {
  const { mlDsa, ecdsa } = ALGORITHMS[algorithm];
  const { keyLength } = ALGORITHMS[mlDsa];
  return [plainPublicKey(mlDsa, key.subarray(0, keyLength)), plainPublicKey(ecdsa, key.subarray(keyLength))];
}

function joinHalves(mlDsaKey: PublicKey, ecdsaKey: PublicKey): Uint8Array {
  return concatBytes(readSpki(mlDsaKey.spki).key, readSpki(ecdsaKey.spki).key);
}

/** M'. The caller's context goes in here; ML-DSA's own context is always the label. */
function messageRepresentative(
  algorithm: CompositeAlgorithm,
  message: Uint8Array,
  context: Uint8Array,
): Uint8Array {
  const { label, preHash } = ALGORITHMS[algorithm];
  return concatBytes(PREFIX, utf8(label), Uint8Array.of(context.length), context, digest(preHash, message));
}

/** RFC 5915 §3. */
function writeEcPrivateKey(algorithm: CompositeAlgorithm, scalar: Uint8Array): Uint8Array {
  const curve = writeOid(ALGORITHMS[ALGORITHMS[algorithm].ecdsa].curveOid);
  return writeSequence(writeUnsigned(1), writeOctetString(scalar), writeElement(constructedTag(0), curve));
}
