// Our writers make the seeds, and a run repeats only if they make the same ones. So in the fuzzer's thread
// keys, signatures and serials come from a counter. Verification is left as it is.
import crypto, { type KeyObject } from 'node:crypto';
import { syncBuiltinESMExports } from 'node:module';
import { p256, p384, p521 } from '@noble/curves/nist.js';

type Done = (error: unknown, ...results: unknown[]) => void;

const CURVES = { 'P-256': p256, 'P-384': p384, 'P-521': p521 };
const { sign, createPrivateKey } = crypto;
let counter = 0;

const randomBytes = (outputLength: number) =>
  crypto.createHash('shake256', { outputLength }).update(String(counter++)).digest();

function newKey(type: string, { namedCurve = 'P-256' as keyof typeof CURVES }): KeyObject {
  if (type === 'rsa') throw new Error('RSA keys cannot be made from the counter');
  const format = type.startsWith('ml-dsa') ? 'raw-seed' : 'raw-private';
  const { utils, lengths } = CURVES[namedCurve];
  const key = type === 'ec' ? utils.randomSecretKey(randomBytes(lengths.seed!)) : randomBytes(32);
  return createPrivateKey({ key, format, asymmetricKeyType: type, namedCurve } as any);
}

async function signAlike(hash: string | null, message: Uint8Array, given: any): Promise<Uint8Array> {
  const key: KeyObject = given.key ?? given;
  if (key.asymmetricKeyType === 'ec') {
    const curve = CURVES[key.export({ format: 'jwk' }).crv as keyof typeof CURVES];
    const scalar = key.export({ format: 'raw-private' });
    return curve.sign(crypto.hash(hash!, message, 'buffer'), scalar, { prehash: false, format: 'der' });
  }
  if (!key.asymmetricKeyType!.startsWith('ml-dsa')) return sign(hash, message, given);
  const mlDsa = ((await import('@noble/post-quantum/ml-dsa.js')) as any)[
    `ml_dsa${key.asymmetricKeyType!.slice(-2)}`
  ];
  const { secretKey } = mlDsa.keygen(key.export({ format: 'raw-seed' }));
  return mlDsa.sign(message, secretKey, { context: given.context, extraEntropy: false });
}

export function fixRandomness() {
  Object.assign(crypto, {
    randomBytes,
    randomFillSync: (bytes: Uint8Array) => (bytes.set(randomBytes(bytes.length)), bytes),
    generateKeyPair: (type: string, options: object, done: Done) => done(null, null, newKey(type, options)),
    sign: (hash: string | null, message: Uint8Array, key: KeyObject, done?: Done) =>
      done
        ? signAlike(hash, message, key).then((signature) => done(null, signature), done)
        : sign(hash, message, key),
  });
  syncBuiltinESMExports();
}
