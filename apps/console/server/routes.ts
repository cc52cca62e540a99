import { PkiError } from '@rootline/errors';
import { ANYONE, type Routes } from '@rootline/platform';
import type { Build } from './build.ts';

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join('; ');

const HEADERS = {
  'content-security-policy': POLICY,
  'referrer-policy': 'no-referrer',
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'cache-control': 'no-store',
};

const NOT_BUILT = `<!doctype html>
<html lang="en">
<title>Rootline</title>
<h1>The console has not been built</h1>
<p>Run <code>npm run setup</code> in Rootline's directory, and start Rootline again. The APIs work without it.
`;

const acceptsGzip = (header = ''): boolean => /(^|,)\s*gzip\s*(,|$|;\s*q=(1|0\.0*[1-9]))/i.test(header);

/** Anyone may load the pages: they hold no data, and ask the API for it with the visitor's session. */
export function consoleRoutes(build: Build | undefined, publicUrl: string): Routes {
  const home = new URL(`${publicUrl}/console/`).pathname;
  // A URL's path holds no quote or angle bracket, but may hold "&" and "$".
  const page = build?.page.replaceAll('"./assets/', () => `"${home.replaceAll('&', '&amp;')}assets/`);

  return (app) => {
    app.addHook('onRequest', (_, reply, done) => {
      reply.headers(HEADERS);
      done();
    });
    for (const path of ['/', '/console']) app.get(path, ANYONE, (_, reply) => reply.redirect(home));

    app.get('/console/*', ANYONE, (_, reply) =>
      reply
        .code(page === undefined ? 503 : 200)
        .type('text/html; charset=utf-8')
        .send(page ?? NOT_BUILT),
    );

    app.get<{ Params: { '*': string } }>('/console/assets/*', ANYONE, ({ params, headers }, reply) => {
      const asset = build?.assets.get(params['*']);
      if (!asset) throw new PkiError('NOT_FOUND', 'this version of the console has no such file; reload it');
      reply
        .type(asset.type)
        .headers({ 'cache-control': 'public, max-age=31536000, immutable', vary: 'accept-encoding' });
      return acceptsGzip(headers['accept-encoding'])
        ? reply.header('content-encoding', 'gzip').send(asset.gzipped())
        : reply.send(asset.bytes);
    });
  };
}
