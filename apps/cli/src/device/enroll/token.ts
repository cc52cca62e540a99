import { rm } from 'node:fs/promises';
import { checkChainOfKey } from '@rootline/acme-client';
import type { ClientOptions } from '@rootline/client';
import { bytesEqual, toPem, utf8 } from '@rootline/codec';
import { isComposite, KEY_ALGORITHMS, type KeyAlgorithm, type PrivateKey } from '@rootline/crypto';
import { hasKind, PkiError } from '@rootline/errors';
import { generateKey } from '@rootline/hybrid';
import { type Certificate, createRequest } from '@rootline/x509';
import { readPlainKeys } from '../../acme/account-key.ts';
import { callerOf } from '../../connection/connect.ts';
import { parseChoice } from '../../input/choices.ts';
import { readInput, readSecret } from '../../input/files.ts';
import { encodeKeys } from '../../key/key-file.ts';
import { printMessage } from '../../output.ts';
import { CHAIN_FILE, isKept, KEY_FILE } from './kept.ts';
import { connectTo, type Site } from './site.ts';
import type { Obtained, Way } from './way.ts';

const FOLDER = 'next-keys';

/** Kept before a server hears of it: a spent token gives its certificate again only for the same key. */
async function nextKey(
  { state }: Site,
  type: KeyAlgorithm,
  leaf: Certificate | undefined,
): Promise<PrivateKey> {
  const name = `${type}.pem`;
  const [kept] = (await isKept(state, FOLDER, name))
    ? await readInput(state.file(FOLDER, name), readPlainKeys)
    : [];
  if (kept && !(leaf && bytesEqual(leaf.publicKey.spki, kept.publicKey.spki))) return kept;
  const key = await generateKey(type);
  await state.write(`${FOLDER}/${name}`, await encodeKeys([key]));
  return key;
}

async function readToken(file: string): Promise<string> {
  const token = (await readSecret('--token-file', file)).trim();
  if (/^[!-~]+$/.test(token)) return token;
  throw new PkiError(
    'SECRET_FILE_INVALID',
    'the file of --token-file holds more than a token; keep only that one word',
  );
}

async function send(
  site: Site,
  key: PrivateKey,
  caller: Pick<ClientOptions, 'token' | 'clientCertificate'>,
): Promise<Obtained> {
  const { state, roots } = site;
  using client = await connectTo(site, caller);
  const pem = await client.enroll(toPem('CERTIFICATE REQUEST', await createRequest({ signer: key })));
  return {
    ...checkChainOfKey(utf8(pem), key.publicKey.spki, roots, new Date()),
    key: await encodeKeys([key]),
    tidy: () => state.changing(FOLDER, () => rm(state.file(FOLDER), { recursive: true })),
  };
}

/** By the kept certificate in TLS. Text says why that cannot be done. */
async function renew(site: Site, key: PrivateKey, leaf: Certificate): Promise<Obtained | string> {
  if (leaf.notAfter < new Date()) return 'it has expired';
  if (isComposite(leaf.publicKey.algorithm)) return 'TLS cannot use a composite key';
  const files = { clientCert: site.state.file(CHAIN_FILE), clientKey: site.state.file(KEY_FILE) };
  try {
    return await send(site, key, await callerOf(files));
  } catch (error) {
    if (!hasKind(error, 'unauthenticated')) throw error;
    return error.code === 'CREDENTIALS_MISSING' ? 'the server did not see it in TLS' : error.message;
  }
}

/** The file is read only when a token is needed, so it may go once it is spent. */
export function openToken(file: string, keyType: string | undefined): Way {
  const wanted = keyType === undefined ? undefined : parseChoice('--key-type', keyType, KEY_ALGORITHMS);
  return {
    name: 'token',
    id: () => Promise.resolve(undefined),
    holds: (_, { publicKey }) => Promise.resolve(publicKey.algorithm === (wanted ?? publicKey.algorithm)),
    async obtain(site, leaf) {
      const key = await nextKey(site, wanted ?? leaf?.publicKey.algorithm ?? 'ecdsa-p256', leaf);
      const renewed = leaf && (await renew(site, key, leaf));
      if (typeof renewed === 'object') return renewed;
      if (renewed)
        printMessage(`The certificate cannot renew itself (${renewed}), so a new token is needed.`);
      const token = await readToken(file);
      return send(site, key, { token: () => token });
    },
  };
}
