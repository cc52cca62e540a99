import { once } from 'node:events';
import { request } from 'node:https';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';

const PIECE = Buffer.alloc(65_536, ' ');

function* spaces(size: number) {
  for (let left = size; left > 0; left -= PIECE.length) yield PIECE.subarray(0, left);
}

/** Calls as the administrator. A refusal becomes an error, with its status and body as the message. */
export function senderTo({
  url,
  ca,
  apiKey,
  directory,
}: Record<'url' | 'ca' | 'apiKey' | 'directory', string>) {
  async function call(method: string, path: string, headers: object, body: Iterable<Uint8Array>) {
    const sent = request(url + path, {
      method,
      ca,
      headers: { authorization: `Bearer ${apiKey}`, ...headers },
    });
    const answered = once(Readable.from(body).pipe(sent), 'response');
    // Like many clients, it sends all that it has, whatever the answer.
    const [[response]] = await Promise.all([answered, once(sent, 'finish')]);
    const answer = await text(response);
    if (response.statusCode >= 400) throw new Error(`${response.statusCode} ${answer}`);
  }
  /** A size is sent in chunks, so that the server learns it only by counting. */
  const post = (path: string, body: number | Uint8Array, type = 'application/json') =>
    call('POST', path, { 'content-type': type }, typeof body === 'number' ? spaces(body) : [body]);
  return {
    directory,
    post,
    get: (path: string, headers = {}) => call('GET', path, headers, []),
    json: (path: string, value: object, headers = {}) =>
      call('POST', path, { 'content-type': 'application/json', ...headers }, [
        Buffer.from(JSON.stringify(value)),
      ]),
  };
}

export type Sender = ReturnType<typeof senderTo>;
