import { isUtf8 } from 'node:buffer';
import { PkiError } from '@rootline/errors';
import { ANYONE, type Metrics, type Routes, sendRefusal } from '@rootline/platform';
import { parseAddCheckpoint, WITNESS_SIZE_TYPE } from '@rootline/tlog';
import type { Witness } from './witness.ts';

const TEXT = 'text/plain; charset=utf-8';

/** c2sp.org/tlog-witness, where the log's signature is all that authenticates a request. */
export function witnessRoutes(witness: Witness, { registry }: Metrics): Routes {
  return (app) => {
    // The protocol names no media type.
    app.removeAllContentTypeParsers();
    app.addContentTypeParser('*', { parseAs: 'buffer' }, (_, body, done) => done(null, body));

    app.post<{ Body?: Buffer }>('/add-checkpoint', ANYONE, async ({ body = Buffer.of() }, reply) => {
      if (!isUtf8(body)) throw new PkiError('REQUEST_INVALID', 'the request is not UTF-8');
      const answer = await witness.add(parseAddCheckpoint(body.toString()));
      switch (answer.outcome) {
        case 'cosigned':
          return reply.type(TEXT).send(answer.lines);
        case 'old-size-too-large':
          throw new PkiError('REQUEST_INVALID', "the old size is above the checkpoint's");
        case 'stale':
          // As bytes, to which Fastify adds no charset: clients compare the media type as a string.
          return reply
            .code(409)
            .type(WITNESS_SIZE_TYPE)
            .send(Buffer.from(`${answer.size}\n`));
        case 'inconsistent':
          return sendRefusal(reply, {
            status: 422,
            error: new PkiError('WITNESS_TREE_INCONSISTENT', answer.reason),
          });
      }
    });

    app.get<{ Params: { hash: string } }>('/:hash/checkpoint', ANYONE, ({ params }, reply) => {
      const checkpoint = witness.latest(params.hash);
      if (!checkpoint) throw new PkiError('NOT_FOUND', 'this witness has cosigned nothing for that log');
      return reply.type(TEXT).header('cache-control', 'no-store').send(checkpoint);
    });

    app.get('/metrics', ANYONE, async (_, reply) =>
      reply.type(registry.contentType).send(await registry.metrics()),
    );
  };
}
