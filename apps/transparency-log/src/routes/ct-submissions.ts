import { toBase64 } from '@rootline/codec';
import { LogService } from '@rootline/contracts';
import { codeOf, PkiError } from '@rootline/errors';
import { sendRefusal } from '@rootline/platform';
import { parseSct } from '@rootline/tlog';
import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { MAX_SUBMITTED } from '../certificates/chains.ts';
import type { Log } from '../log.ts';
import { READERS } from './access.ts';

const Body = z.object({ chain: z.array(z.unknown()).max(MAX_SUBMITTED).pipe(z.array(z.base64())) });

function chainIn(body: unknown): Uint8Array[] {
  try {
    return Body.parse(JSON.parse(String(body))).chain.map((text) => Buffer.from(text, 'base64'));
  } catch {
    throw new PkiError(
      'REQUEST_INVALID',
      `the body must be JSON whose "chain" has 1 to ${MAX_SUBMITTED} certificates in base64`,
    );
  }
}

/** RFC 6962 §4.1 and §4.2. */
export function ctSubmissionRoutes(app: FastifyInstance, { context }: Log): void {
  // Through the contract, which finds the writing replica.
  const log = context.client(LogService);
  // The RFC names no media type.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'string' }, (_, body, done) => done(null, body));

  for (const [name, isPrecertificate] of [
    ['add-chain', false],
    ['add-pre-chain', true],
  ] as const) {
    app.post<{ Params: { tree: string } }>(
      `/log/:tree/ct/v1/${name}`,
      READERS,
      async ({ params, body }, reply) => {
        try {
          const { sct } = await log.submitChain({
            tree: params.tree,
            chain: chainIn(body),
            isPrecertificate,
          });
          const { logId, timestamp, extensions, signature } = parseSct(sct);
          return {
            sct_version: 0,
            id: toBase64(logId),
            timestamp,
            extensions: toBase64(extensions),
            signature: toBase64(signature),
          };
        } catch (error) {
          if (codeOf(error) !== 'LOG_FROZEN') throw error;
          return sendRefusal(reply, { error: error as PkiError, status: 410 });
        }
      },
    );
  }
}
