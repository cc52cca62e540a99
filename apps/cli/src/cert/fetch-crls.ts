import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { codeOf, messageOf, PkiError } from '@rootline/errors';
import { type Certificate, type Crl, readCrls } from '@rootline/x509';
import { MAX_FILE_BYTES } from '../input/files.ts';

// An import would also load Node's WebSocket client, which slows the start of a command.
const { get } = process.getBuiltinModule('node:http');

const LIMITS = { bytes: MAX_FILE_BYTES, milliseconds: 10_000 };
const MAX_URLS_PER_CERTIFICATE = 3;
const REMEDY = 'try again, or give the CRL with --crl';

/** Plain HTTP, since a CRL is signed. A redirect would lead to a URL that no CA vouched for. */
export async function fetchCrl(url: string, limits = LIMITS): Promise<Crl[]> {
  const signal = AbortSignal.timeout(limits.milliseconds);
  const request = get(url, { signal, agent: false });
  try {
    const [response] = (await once(request, 'response')) as [IncomingMessage];
    const { statusCode = 0 } = response;
    if (statusCode !== 200) {
      const isRedirect = statusCode >= 300 && statusCode < 400;
      const reason = isRedirect ? 'redirects are not followed' : `the answer has status ${statusCode}`;
      throw new PkiError(statusCode >= 500 ? 'UNAVAILABLE' : 'CRL_FETCH_FAILED', reason);
    }
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of response as AsyncIterable<Buffer>) {
      if ((size += chunk.length) > limits.bytes)
        throw new PkiError('CRL_FETCH_FAILED', `it exceeds the limit of ${limits.bytes} bytes`);
      chunks.push(chunk);
    }
    return readCrls(Buffer.concat(chunks));
  } catch (error) {
    const failed = (reason: string): string => `cannot fetch the CRL ${url} (${reason}); ${REMEDY}`;
    if (error instanceof PkiError) throw new PkiError(error.code, failed(error.message));
    const reason = signal.aborted ? `no answer in ${limits.milliseconds} ms` : codeOf(error);
    throw new PkiError('UNAVAILABLE', failed(reason ?? messageOf(error)));
  } finally {
    request.on('error', () => undefined).destroy();
  }
}

/** `path` must be verified already, or anyone could choose the URLs. Its root has no CRL to check. */
export async function fetchCrlsOf(
  path: readonly Pick<Certificate, 'crlUrls'>[],
): Promise<{ crls: Crl[]; failure: PkiError | undefined }> {
  const crls: Crl[] = [];
  let failure: PkiError | undefined;
  for (const { crlUrls } of path.slice(0, -1)) {
    const urls = crlUrls.filter((url) => URL.parse(url)?.protocol === 'http:');
    for (const url of urls.slice(0, MAX_URLS_PER_CERTIFICATE)) {
      try {
        crls.push(...(await fetchCrl(url)));
        break;
      } catch (error) {
        if (!(error instanceof PkiError)) throw error;
        failure = error;
      }
    }
  }
  return { crls, failure };
}
