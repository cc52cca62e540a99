import { toHex, utf8 } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { hasKind, PkiError } from '@rootline/errors';
import { type Config, OutboundClient, variableOf } from '@rootline/platform';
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
  readonly #client: OutboundClient;

  constructor(name: string, { url, verifierKeys, caFile }: Config['logWitnesses'][string]) {
    this.name = name;
    this.id = toHex(sha256(utf8(verifierKeys.toSorted().join('\n'))));
    this.verifiers = verifierKeys.map((vkey) => parseKey(name, vkey));
    this.#url = `${url}/add-checkpoint`;
    this.#client = new OutboundClient({
      setting: SETTING,
      caFile,
      maxAnswerBytes: MAX_ANSWER_BYTES,
      keepAlive: true,
    });
  }

  async send(message: AddCheckpoint, signal: AbortSignal): Promise<Answer> {
    const { status, body } = await this.#client.send(this.#url, {
      headers: { 'content-type': 'text/plain; charset=utf-8' },
      body: formatAddCheckpoint(message),
      signal,
    });
    return { status, body: body.toString() };
  }

  close(): void {
    this.#client.close();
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
