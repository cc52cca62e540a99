import { bytesEqual, decodeText, fromBase64, toBase64 } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { misuse } from '../actions.ts';
import { connect } from '../connection/connect.ts';
import { parseChoice } from '../input/choices.ts';
import { readBytes, readInput } from '../input/files.ts';
import { printable, printResult } from '../output.ts';
import type { KeyFlags } from './flags.ts';
import { prepareOutput, PRIVATE_FILE, type Write } from './out-file.ts';
import { signerOf } from './signer.ts';

interface Flags extends KeyFlags {
  readonly format?: string;
  readonly type?: string;
  readonly contentType?: string;
  readonly payload?: string;
  readonly out?: string;
}

const MAX_PAYLOAD_BYTES = 64 * 1024;
export const FORMATS = ['raw', 'jws', 'cose'] as const;
type Format = (typeof FORMATS)[number];

const formatOf = ({ format = 'raw' }: Flags): Format => parseChoice('--format', format, FORMATS);

async function outputOf({ out }: Flags, inputs: readonly string[]): Promise<Write | undefined> {
  return out === undefined ? undefined : prepareOutput(out, PRIVATE_FILE, inputs);
}

/** As the API takes it. No signature is short enough to be all base64 characters by chance. */
export function signedIn(bytes: Uint8Array, format: Format): string {
  const text = decodeText(bytes).replace(/\s/g, '');
  if (text === '') throw new PkiError('SIGNED_TOKEN_MALFORMED', 'it is empty');
  if (format === 'jws') return text;
  if (!/^[\w+/-]+={0,2}$/.test(text)) return toBase64(bytes);
  return Buffer.from(text, 'base64').toString('base64');
}

export async function sign(flags: Flags, file: string): Promise<void> {
  const { type, contentType, out } = flags;
  const format = formatOf(flags);
  if (format === 'raw' && (type ?? contentType) !== undefined)
    throw misuse('a raw signature has no header; give --format jws or cose');
  const payloads = [toBase64(await readBytes(file, MAX_PAYLOAD_BYTES))];
  const write = await outputOf(flags, [file]);
  using client = await connect(flags);
  const { account, key } = await signerOf(client, flags, { mayCreate: true });
  const answer = await client.signPayloads(account, key, { format, payloads, type, contentType });
  const {
    signed: [signed = ''],
    ...result
  } = answer;
  if (!write) {
    printResult(flags.json, { ...result, signed }, printable(signed));
    return;
  }
  await write(format === 'jws' ? signed : fromBase64(signed));
  printResult(
    flags.json,
    { ...result, file: out },
    printable(`Signed as ${account}/${key}, version ${result.version}.`),
  );
}

export async function verify(flags: Flags, file: string): Promise<void> {
  const format = formatOf(flags);
  if (format === 'raw' && flags.payload === undefined)
    throw misuse('a raw signature needs --payload; for a token, give --format jws or cose');
  const signed = await readInput(file, (bytes) => signedIn(bytes, format));
  const inHand = flags.payload === undefined ? undefined : await readBytes(flags.payload, MAX_PAYLOAD_BYTES);
  const write = await outputOf(flags, [file, flags.payload ?? []].flat());
  using client = await connect(flags);
  const { account, key } = await signerOf(client, flags);
  const { version, payload } = await client.verifyPayload(account, key, {
    ...{ format, signed },
    payload: format === 'raw' ? inHand && toBase64(inHand) : undefined,
  });
  if (inHand && !bytesEqual(inHand, fromBase64(payload)))
    throw new PkiError('SIGNATURE_INVALID', 'the token holds another payload than that of --payload');
  await write?.(fromBase64(payload));
  const claims = format === 'raw' ? '' : ' Its claims, such as an expiry, were not checked.';
  const text = `The signature is valid, by ${account}/${key}, version ${version}.${claims}`;
  printResult(flags.json, { valid: true, account, key, version, payload }, printable(text));
}
