import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { toHex, utf8 } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { hasKind, PkiError } from '@rootline/errors';
import { type Config, readRootsFile, variableOf } from '@rootline/platform';
import { type AddCheckpoint, formatAddCheckpoint, type NoteVerifier, parseCosignerKey } from '@rootline/tlog';

const MAX_ANSWER_BYTES = 64 * 1024;
const SETTING = variableOf('logWitnesses');

export interface Answer {
  readonly status: number;
  readonly body: string;
}

/** A configured witness, and the connections to it. */
export class RemoteWitness {
  readonly name: string;
  /** Follows from its keys alone. */
  readonly id: string;
  readonly verifiers: readonly NoteVerifier[];
  readonly #url: string;
  readonly #agent: http.Agent;

  constructor(name: string, { url, verifierKeys, caFile }: Config['logWitnesses'][string]) {
    this.name = name;
    this.id = toHex(sha256(utf8(verifierKeys.toSorted().join('\n'))));
    this.verifiers = verifierKeys.map((vkey) => parseKey(name, vkey));
    this.#url = `${url}/add-checkpoint`;
    const ca = caFile === undefined ? undefined : readRootsFile(SETTING, caFile);
    const pooling = { keepAlive: true, timeout: 30_000 };
    // Said outright, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn it off.
    this.#agent = url.startsWith('https:')
      ? new https.Agent({ ...pooling, ca, rejectUnauthorized: true })
      : new http.Agent(pooling);
  }

  /** Follows no redirect. */
  async send(message: AddCheckpoint, signal: AbortSignal): Promise<Answer> {
    const { request } = this.#agent instanceof https.Agent ? https : http;
    const headers = { 'content-type': 'text/plain; charset=utf-8' };
    const sent = request(this.#url, { method: 'POST', headers, signal, agent: this.#agent });
    sent.on('error', () => undefined).end(formatAddCheckpoint(message));
    // After a 101 Node emits neither a response nor an error, so the wait needs the deadline too.
    const [response] = (await once(sent, 'response', { signal })) as [http.IncomingMessage];
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of response as AsyncIterable<Buffer>) {
      if ((size += chunk.length) > MAX_ANSWER_BYTES)
        throw new Error(`its answer exceeds ${MAX_ANSWER_BYTES} bytes`);
      chunks.push(chunk);
    }
    return { status: response.statusCode ?? 0, body: Buffer.concat(chunks).toString() };
  }

  close(): void {
    this.#agent.destroy();
  }
}

function parseKey(name: string, vkey: string): NoteVerifier {
  try {
    return parseCosignerKey(vkey);
  } catch (error) {
    if (!hasKind(error, 'invalid')) throw error;
    throw new PkiError(
      'SETTING_INVALID',
      `A key of the witness ${name} is of no use (${error.message}); correct ${SETTING}.`,
    );
  }
}

export function configuredWitnesses({ logWitnesses }: Config): RemoteWitness[] {
  const keys = Object.values(logWitnesses).flatMap(({ verifierKeys }) => verifierKeys);
  // One witness would count as two.
  if (new Set(keys).size < keys.length)
    throw new PkiError('SETTING_INVALID', `A witness's key is given twice; correct ${SETTING}.`);
  return Object.entries(logWitnesses).map(([name, settings]) => new RemoteWitness(name, settings));
}
