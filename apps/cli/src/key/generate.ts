import { generateKeyPair } from 'node:crypto';
import { promisify } from 'node:util';
import { ALGORITHMS, isPostQuantum, KEY_ALGORITHMS, type PrivateKey } from '@rootline/crypto';
import { generateKey, importPrivateKey } from '@rootline/hybrid';
import { misuse, type OutputFlags } from '../actions.ts';
import { parseChoice } from '../input/choices.ts';
import { fields, printResult } from '../output.ts';
import { encodeKeys, writeKeyFile } from './key-file.ts';
import { readNewPassphrase } from './passphrase.ts';
import { formatKey, summarizeKey } from './summary.ts';

export interface KeyFlags {
  readonly type: string;
  readonly altType?: string;
  readonly bits?: string;
}

export const ML_DSA = KEY_ALGORITHMS.filter((name) => ALGORITHMS[name].family === 'ml-dsa');
export const RSA_BITS = ['2048', '3072', '4096', '6144', '8192'];

/** The main key, and then any alternative one. */
export async function generateKeys({ type, altType, bits }: KeyFlags): Promise<PrivateKey[]> {
  const algorithm = parseChoice('--type', type, KEY_ALGORITHMS);
  // "ml-dsa" alone means the parameter set of Rootline's own CAs.
  const alternative =
    altType === undefined
      ? undefined
      : parseChoice('--alt-type', altType.replace(/^ml-?dsa$/i, 'ml-dsa-65'), ML_DSA);
  if (alternative && isPostQuantum(algorithm))
    throw misuse(
      `${algorithm} is post-quantum by itself; leave out --alt-type, or choose a classical --type`,
    );
  if (bits !== undefined && algorithm !== 'rsa') throw misuse('--bits is for RSA keys only; leave it out');
  return Promise.all([
    bits === undefined ? generateKey(algorithm) : generateRsa(Number(parseChoice('--bits', bits, RSA_BITS))),
    ...(alternative ? [generateKey(alternative)] : []),
  ]);
}

async function generateRsa(modulusLength: number): Promise<PrivateKey> {
  const { privateKey } = await promisify(generateKeyPair)('rsa', { modulusLength });
  return importPrivateKey(privateKey.export({ format: 'der', type: 'pkcs8' }));
}

export async function generate(
  flags: KeyFlags & OutputFlags & { out: string; passphraseFile?: string },
): Promise<void> {
  const passphrase =
    flags.passphraseFile === undefined ? undefined : await readNewPassphrase(flags.passphraseFile);
  const keys = await generateKeys(flags);
  await writeKeyFile(flags.out, await encodeKeys(keys, passphrase));
  const [key = null, altKey = null] = keys.map(({ publicKey }) => summarizeKey(publicKey));
  const encrypted = passphrase !== undefined;
  printResult(
    flags.json,
    { file: flags.out, encrypted, key, altKey },
    fields({
      File: `${flags.out}${encrypted ? ' (encrypted)' : ''}`,
      Key: key && formatKey(key),
      'Alternative key': altKey && formatKey(altKey),
    }),
  );
}
