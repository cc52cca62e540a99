import { PkiError } from '@rootline/errors';
import { ANYONE, type Routes } from '@rootline/platform';
import type { FastifyReply } from 'fastify';
import type { Authority } from '../authority.ts';
import { createResponder } from './ocsp.ts';

const MAX_OCSP_REQUEST_BYTES = 8192;

export function revocationRoutes(authority: Authority): Routes {
  const respond = createResponder(authority);
  // A cache in between would hide a revocation for longer than the client chose to.
  const send = (reply: FastifyReply, type: string, der: Uint8Array): FastifyReply =>
    reply.type(type).header('cache-control', 'no-cache').send(der);
  const sendOcsp = async (reply: FastifyReply, request: Uint8Array): Promise<FastifyReply> =>
    send(reply, 'application/ocsp-response', await respond(request));

  return (app) => {
    app.get<{ Params: { issuer: string; file: string } }>(
      '/crl/:issuer/:file',
      ANYONE,
      async ({ params }, reply) => {
        const shard = /^(0|[1-9]\d{0,8})\.crl$/.exec(params.file)?.[1];
        if (shard === undefined) throw new PkiError('NOT_FOUND', 'a CRL is served as <shard>.crl');
        const crl = await authority.crls.get(await authority.issuers.named(params.issuer), Number(shard));
        return send(reply, 'application/pkix-crl', crl);
      },
    );

    // Clients are careless with the media type, and the body says what it is.
    app.removeAllContentTypeParsers();
    app.addContentTypeParser('*', { parseAs: 'buffer' }, (_, body, done) => done(null, body));
    for (const path of ['/ocsp', '/ocsp/']) {
      app.post(path, { ...ANYONE, bodyLimit: MAX_OCSP_REQUEST_BYTES }, ({ body }, reply) =>
        sendOcsp(reply, (body as Uint8Array | undefined) ?? new Uint8Array()),
      );
    }
    // RFC 6960 A.1. Some clients leave "/" unescaped or double the one before, and some proxies turn "+" into a space.
    app.get<{ Params: { '*': string } }>('/ocsp/*', ANYONE, ({ params }, reply) =>
      sendOcsp(reply, Buffer.from(params['*'].replace(/^\/+/, '').replaceAll(' ', '+'), 'base64')),
    );
  };
}
