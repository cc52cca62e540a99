// The least that any server on Node must do for the driver's flow: HTTPS, the signature of each request, the
// http-01 fetch, the CSR's signature and a hybrid certificate. It stores nothing, logs nothing, keeps no nonces
// and has no policy, so it is a measure and no CA.
import { createPublicKey, type KeyObject, randomUUID, verify } from 'node:crypto';
import { once } from 'node:events';
import { get } from 'node:http';
import { createServer } from 'node:https';
import { text } from 'node:stream/consumers';
import { toPem } from '@rootline/codec';
import { generateKey } from '@rootline/hybrid';
import { acceptRequest, encodeName } from '@rootline/x509';
import { outsideCa, pemOf } from '../../support/outside-ca.ts';

const [port, http01Port] = process.argv.slice(2).map(Number);
const origin = `https://localhost:${port}`;
const names = [{ type: 'dns', value: 'localhost' } as const];
const subject = encodeName({ commonName: 'localhost' });
const ca = await outsideCa('Floor', 'ml-dsa-65');
const root = pemOf(ca.certificate);
const flows = new Map<string, { key: KeyObject; chain?: string }>();

async function answerPost(step: string, body: string): Promise<[location: string, content: object | string]> {
  const jws = JSON.parse(body);
  const { jwk, kid } = JSON.parse(Buffer.from(jws.protected, 'base64url').toString());
  const id = kid ?? randomUUID();
  if (jwk) flows.set(id, { key: createPublicKey({ key: jwk, format: 'jwk' }) });
  const flow = flows.get(id)!;
  const signed = Buffer.from(`${jws.protected}.${jws.payload}`);
  const key = { key: flow.key, dsaEncoding: 'ieee-p1363' } as const;
  if (!verify('sha256', signed, key, Buffer.from(jws.signature, 'base64url')))
    throw new Error('bad signature');

  switch (step) {
    case '/account':
      return [id, {}];
    case '/order':
      return [id, { authorizations: [`${origin}/authorization`], finalize: `${origin}/finalize` }];
    case '/authorization':
      return [id, { challenges: [{ type: 'http-01', url: `${origin}/challenge`, token: id }] }];
    case '/challenge': {
      const [proof] = await once(
        get({ host: '127.0.0.1', port: http01Port, path: `/${id}`, agent: false }),
        'response',
      );
      return [id, { status: (await text(proof)).startsWith(id) ? 'valid' : 'invalid' }];
    }
    case '/finalize': {
      const { csr } = JSON.parse(Buffer.from(jws.payload, 'base64url').toString());
      const { spki } = acceptRequest(Buffer.from(csr, 'base64url')).publicKey;
      flow.chain = pemOf(await ca.issue({ subject, names, spki })) + root;
      return [id, { status: 'valid', certificate: `${origin}/certificate` }];
    }
    default:
      flows.delete(id);
      return [id, flow.chain!];
  }
}

const directory = { newNonce: origin, newAccount: `${origin}/account`, newOrder: `${origin}/order` };
const tlsKey = await generateKey('ecdsa-p256');
const identity = {
  key: toPem('PRIVATE KEY', tlsKey.exportPkcs8()),
  cert: pemOf(await ca.issue({ subject, names, spki: tlsKey.publicKey.spki })),
};

createServer({ ...identity, keepAliveTimeout: 60_000 }, (request, response) => {
  let body = '';
  request.on('data', (chunk) => (body += chunk));
  request.on('end', async () => {
    const [location, content] = body ? await answerPost(request.url!, body) : ['', directory];
    const isChain = typeof content === 'string';
    response.writeHead(200, { location, 'content-type': isChain ? 'text/plain' : 'application/json' });
    response.end(isChain ? content : JSON.stringify(content));
  });
}).listen(port, '127.0.0.1', () => console.log(root));
