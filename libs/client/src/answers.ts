import type { IncomingMessage } from 'node:http';
import { isErrorCode, PkiError } from '@rootline/errors';

export interface Answer {
  readonly status: number;
  readonly retryAfterMs: number | undefined;
  readonly text: string;
  /** Undefined unless the body is a JSON object. */
  readonly json: Record<string, unknown> | undefined;
}

const MAX_ANSWER_BYTES = 64 * 1024 * 1024;

export async function readAnswer(response: IncomingMessage): Promise<Answer> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    if ((length += chunk.length) > MAX_ANSWER_BYTES) throw new Error('its answer is larger than 64 MiB');
    chunks.push(chunk);
  }
  const retryAfter = response.headers['retry-after'] ?? '';
  const text = Buffer.concat(chunks).toString();
  return {
    status: response.statusCode ?? 0,
    retryAfterMs: /^\d+$/.test(retryAfter) ? Number(retryAfter) * 1000 : undefined,
    text,
    json: parseObject(text),
  };
}

function parseObject(text: string): Answer['json'] {
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === 'object' && value !== null ? (value as Answer['json']) : undefined;
  } catch {
    return undefined;
  }
}

export function resultOf(answer: Answer): unknown {
  if (answer.status === 200 && answer.json) return answer.json;
  throw refusalIn(answer);
}

export function refusalIn({ status, json }: Answer): PkiError {
  const { code, detail } = json ?? {};
  // A proxy's own answer has no code, and a newer server may know codes that we do not.
  const fallback = [502, 503, 504].includes(status) ? 'UNAVAILABLE' : 'INTERNAL';
  if (typeof code !== 'string' || typeof detail !== 'string')
    return new PkiError(fallback, `the answer, of status ${status}, is not from Rootline's API`);
  return isErrorCode(code) ? new PkiError(code, detail) : new PkiError(fallback, `${code}: ${detail}`);
}
