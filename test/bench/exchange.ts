import type { Dispatcher } from 'undici';

export interface Answer {
  status: number;
  headers: Record<string, string | string[] | undefined>;
  body: Buffer;
}

export interface Question {
  method: 'GET' | 'POST';
  headers: Record<string, string>;
  body?: string | Uint8Array;
}

/** One request without streams, which would cost the driver more CPU than the server spends on it. */
export function exchange(dispatcher: Dispatcher, url: string, question: Question): Promise<Answer> {
  const { origin, pathname, search } = new URL(url);
  const { promise, resolve, reject } = Promise.withResolvers<Answer>();
  const chunks: Buffer[] = [];
  let head: Omit<Answer, 'body'>;
  dispatcher.dispatch(
    { ...question, origin, path: pathname + search },
    {
      onRequestStart: () => undefined,
      onResponseStart: (_, status, headers) => void (head = { status, headers }),
      onResponseData: (_, chunk) => void chunks.push(chunk),
      onResponseEnd: () => resolve({ ...head, body: Buffer.concat(chunks) }),
      onResponseError: (_, error) => reject(error),
    },
  );
  return promise;
}
