import type { ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';
import { toPem } from '@rootline/codec';
import { generateKey } from '@rootline/hybrid';
import { startTestServer } from '@rootline/platform/testing/https';
import {
  buildUnsignedCertificate,
  type CertificateTemplate,
  createRequest,
  encodeName,
  keyIdentifier,
  parseCertificate,
  parseRequest,
  randomSerial,
  signCertificate,
} from '@rootline/x509';
import { expect } from 'vitest';
import { AcmeSession, type SessionOptions } from '../src/index.ts';

export const refusal = (code: string, message = /./) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });

export const key = await generateKey('ecdsa-p256');
export const names = [{ type: 'dns', value: 'app.test' }] as const;
export const csr = parseRequest(await createRequest({ signer: key, names }));
export const pemOf = (...chain: { der: Uint8Array }[]) =>
  chain.map(({ der }) => toPem('CERTIFICATE', der)).join('');

/** A self-signed hybrid CA. Unless told otherwise, it issues the answer to `csr`. */
export async function createCa(commonName: string) {
  const signers = { signer: await generateKey('ecdsa-p256'), altSigner: await generateKey('ml-dsa-44') };
  const { spki } = signers.signer.publicKey;
  const subject = encodeName({ commonName });
  const issue = async (change: Partial<CertificateTemplate> = {}, others = {}) => {
    const unsigned = buildUnsignedCertificate({
      serial: randomSerial(),
      issuer: {
        name: subject,
        keyId: keyIdentifier(spki),
        algorithm: 'ecdsa-p256',
        altAlgorithm: 'ml-dsa-44',
      },
      subject: encodeName({ commonName: 'Leaf' }),
      spki: csr.spki,
      names,
      notBefore: new Date('2020-01-01'),
      notAfter: new Date('2120-01-01'),
      keyUsage: ['digitalSignature'],
      ...change,
    });
    return parseCertificate(await signCertificate(unsigned, { ...signers, ...others }));
  };
  const own = {
    subject,
    spki,
    altSpki: signers.altSigner.publicKey.spki,
    names: [],
    keyUsage: ['keyCertSign'],
    ca: {},
  } as const;
  return { issue, own, certificate: await issue(own) };
}

export type Reply =
  | { status?: number; headers?: object; body?: unknown }
  | ((response: ServerResponse) => void);

export const problem = (status: number, name: string, more = {}, headers = {}): Reply => ({
  status,
  headers,
  body: { type: `urn:ietf:params:acme:error:${name}`, ...more },
});

/** Gives each path its replies in turn, and the last one again and again. "~" stands for its own URL. */
export async function scripted(script: Record<string, Reply[]>, options: Partial<SessionOptions> = {}) {
  const directory = { newNonce: '~/nonce', newAccount: '~/account', newOrder: '~/new', renewalInfo: '~/ari' };
  const replies: typeof script = { '/dir': [{ body: directory }], '/nonce': [{}], ...script };
  const posts: { path: string; header: { nonce: string }; payload: { replaces?: string } }[] = [];
  let nonces = 0;
  const server = await startTestServer(async (request, response) => {
    const path = (request.url ?? '').replace(/^\/ari\/.*/, '/ari');
    const decode = (part: string) => part && JSON.parse(Buffer.from(part, 'base64url').toString());
    if (request.method === 'POST') {
      const jws = JSON.parse(await text(request));
      posts.push({ path, header: decode(jws.protected), payload: decode(jws.payload) });
    }
    const queue = replies[path] ?? [{ status: 404 }];
    const reply = (queue.length > 1 ? queue.shift() : queue[0]) as Reply;
    if (typeof reply === 'function') return reply(response);
    const { status = 200, headers, body = '' } = reply;
    response.writeHead(status, { 'replay-nonce': `n${nonces++}`, ...headers });
    response.end((typeof body === 'string' ? body : JSON.stringify(body)).replaceAll('~', server.url));
  });
  const session = new AcmeSession({ directoryUrl: `${server.url}/dir`, roots: server.roots, ...options });
  return {
    url: server.url,
    session,
    account: { key, url: `${server.url}/account/1` },
    posts,
    [Symbol.dispose]() {
      session[Symbol.dispose]();
      server[Symbol.dispose]();
    },
  };
}
