import { fromBase64 } from '@rootline/codec';
import { codeOf, PkiError } from '@rootline/errors';
import {
  AnswerTooLarge,
  type Config,
  OutboundClient,
  readPasswordFile,
  variableOf,
} from '@rootline/platform';

const SETTING = variableOf('oracles');
const DEADLINE_MS = 10_000;
const MAX_ANSWER_BYTES = 1024 * 1024;
const MAX_ERROR_BYTES = 4096;
const MAX_CONNECTIONS = 32;
const MAX_WAITING = 1024;

/** What an oracle said, fit for the log. It may quote our header, perhaps escaped, so long pieces of the token go too. */
export function cleanText(body: Buffer, token: string): string {
  const secrets = [token, ...(token.match(/[a-z\d]{6,}/gi) ?? [])];
  const redacted = secrets.reduce((text, secret) => text.replaceAll(secret, '***'), body.toString());
  const printable = redacted.slice(0, MAX_ERROR_BYTES).replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, ' ');
  return printable
    .slice(0, new TextEncoder().encodeInto(printable, new Uint8Array(MAX_ERROR_BYTES)).read)
    .trim();
}

/** Posts to `/sign`. It follows no redirect and uses no proxy, so the token goes nowhere else. */
export class OracleConnection {
  readonly #place: string;
  readonly #url: string;
  readonly #tokenFile: string;
  readonly #client: OutboundClient;
  readonly #deadlineMs: number;
  #waiting = 0;

  constructor(
    place: string,
    { url, tokenFile, caFile }: Config['oracles'][string],
    deadlineMs = DEADLINE_MS,
  ) {
    this.#place = place;
    this.#url = `${url}/sign`;
    this.#tokenFile = tokenFile;
    this.#deadlineMs = deadlineMs;
    this.#readToken();
    this.#client = new OutboundClient({
      setting: SETTING,
      caFile,
      maxAnswerBytes: MAX_ANSWER_BYTES,
      keepAlive: true,
      maxConnections: MAX_CONNECTIONS,
    });
  }

  /** Resolves with the answer's signature, unverified. */
  async sign(request: object): Promise<Uint8Array> {
    if (this.#waiting >= MAX_WAITING)
      throw new PkiError('OVERLOADED', `${MAX_WAITING} signatures are waiting for ${this.#place}`);
    const signal = AbortSignal.timeout(this.#deadlineMs);
    this.#waiting++;
    try {
      // Read each time, so that it can be replaced without a restart.
      const token = this.#readToken();
      const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
      const answer = await this.#client.send(this.#url, { headers, body: JSON.stringify(request), signal });
      return this.#signatureIn(answer, token);
    } catch (cause) {
      if (cause instanceof AnswerTooLarge)
        throw new PkiError('CUSTODY_ANSWER_INVALID', `${this.#place} answered with more than 1 MiB`);
      const code = codeOf(cause);
      if (code?.startsWith('CUSTODY_')) throw cause;
      let fault = `cannot be reached (${code ?? 'no connection'})`;
      if (code === 'SETTING_INVALID') fault = 'has no usable token file';
      if (signal.aborted) fault = `did not answer within ${this.#deadlineMs / 1000} s`;
      // Not the cause of any other kind: Node's message may quote a name from the peer's certificate.
      throw new PkiError(
        'CUSTODY_UNAVAILABLE',
        `${this.#place} ${fault}`,
        code === 'SETTING_INVALID' ? { cause } : {},
      );
    } finally {
      this.#waiting--;
    }
  }

  close(): void {
    this.#client.close();
  }

  #readToken(): string {
    const token = readPasswordFile(SETTING, this.#tokenFile).trim();
    if (/^[!-~]+$/.test(token)) return token;
    throw new PkiError(
      'SETTING_INVALID',
      `The file ${this.#tokenFile} must hold only the token, in printable ASCII without spaces; correct it.`,
    );
  }

  #signatureIn({ status, body }: { status: number; body: Buffer }, token: string): Uint8Array {
    if (status !== 200) {
      const note = status >= 300 && status < 400 ? ', a redirect, which is never followed' : '';
      throw new PkiError('CUSTODY_UNAVAILABLE', `${this.#place} answered with status ${status}${note}`, {
        cause: cleanText(body, token),
      });
    }
    try {
      return fromBase64((JSON.parse(body.toString()) as { signature: string }).signature);
    } catch {
      throw new PkiError(
        'CUSTODY_ANSWER_INVALID',
        `${this.#place} did not answer with JSON that has a base64 signature`,
        {
          cause: cleanText(body, token),
        },
      );
    }
  }
}
