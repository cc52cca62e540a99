import { expect } from 'vitest';
import { AcmeClient } from '../../support/acme-client.ts';
import { newRequest } from '../../support/api.ts';
import type { Rootline } from '../../support/rootline.ts';
import { type Door, STRANGER } from './door.ts';

/** By role. */
export type ApiKeys = Record<string, string | undefined>;

const { csr } = await newRequest(['device.test']);
const est = { type: 'application/pkcs10', body: csr.replace(/-----.*-----/g, '') };
const json = (body: object) => ({ type: 'application/json', body: JSON.stringify(body) });
const clientData = { type: 'webauthn.get', challenge: 'A'.repeat(43), origin: 'https://localhost' };
const clientDataJSON = Buffer.from(JSON.stringify(clientData)).toString('base64url');

/** Well formed, so that only the missing secret can refuse them. */
const WITHOUT_SECRET: Record<string, { type: string; body: string }> = {
  'POST /enroll': { type: 'text/plain', body: csr },
  'POST /.well-known/est/simpleenroll': est,
  'POST /.well-known/est/simplereenroll': est,
  'POST /secret': json({ secret: 'AAAA' }),
  'POST /api/v1/console/session/link': json({ secret: 'A'.repeat(43) }),
  'POST /api/v1/console/session/passkey': json({
    response: { id: 'AAAA', response: { clientDataJSON, authenticatorData: 'AAAA', signature: 'AAAA' } },
  }),
};

export const methodOf = (line: string) => (line.startsWith('GET') ? 'GET' : 'POST');
export const pathOf = (line: string) =>
  line
    .split(' ')[1]!
    .replace(':tree', 'certificates')
    .replace(/:\w+|\*/g, '00');

/** Whether the API let an empty request in, which the operation may then well refuse. */
export function isLetIn(caller: string, code = 'OK') {
  if (code === (caller === STRANGER ? 'CREDENTIALS_MISSING' : 'CALLER_FORBIDDEN')) return false;
  expect(code, caller).toMatch(/^OK$|^REQUEST_INVALID$|^NOT_RESTORED$|^ISSUER_UNKNOWN$|NOT_FOUND$/);
  return true;
}

export async function httpDoors(rootline: Rootline, keys: ApiKeys): Promise<{ http: Door; https: Door }> {
  const forger = await AcmeClient.register(rootline);
  forger.privateKey = (await AcmeClient.create(rootline)).privateKey;

  async function send(origin: string, line: string, caller: string, { type, body } = json({})) {
    const [method, key] = [methodOf(line), keys[caller]];
    const answer = await rootline.fetch(origin + pathOf(line), {
      method,
      // The console's page sends its header with every request.
      headers: {
        'content-type': type,
        'x-rootline-console': 'any',
        ...(key && { authorization: `Bearer ${key}` }),
      },
      body: method === 'POST' ? body : undefined,
    });
    const text = await answer.text();
    const isProblem = answer.headers.get('content-type')?.startsWith('application/problem+json');
    return { status: answer.status, ...(isProblem && JSON.parse(text)) };
  }

  const admitsAt = (origin: string) => async (caller: string, line: string, who: string) => {
    const type = 'application/jose+json';
    if (who === 'nobody') {
      const { status } = await send(origin, line, caller, { type, body: '{}' });
      return status !== (line.startsWith('GET') ? 405 : 404);
    }
    if (who === 'key' || who === 'account') {
      const signer = who === 'key' ? { kid: undefined, jwk: forger.jwk } : {};
      const body = JSON.stringify(await forger.sign(origin + pathOf(line), {}, signer));
      return (await send(origin, line, caller, { type, body })).code !== 'JWS_SIGNATURE_INVALID';
    }
    const { status, code } = await send(origin, line, caller, WITHOUT_SECRET[line]);
    return who === 'anyone' || who === 'secret' ? ![401, 403].includes(status) : isLetIn(caller, code);
  };

  // A cluster's gateway only forwards, and by patterns.
  const logged = rootline.child.logLines
    .filter(
      ({ msg, method, process }) => msg === 'route served' && method !== 'HEAD' && process !== 'gateway',
    )
    .map(({ method, route }) => `${Array.isArray(method) ? 'ANY' : method} ${route}`);
  const served = [...new Set(logged)];
  const plain = [];
  for (const line of served)
    if ((await send(rootline.httpUrl, line, STRANGER)).detail !== 'nothing is served at this path')
      plain.push(line);

  const callers = Object.keys(keys);
  return {
    http: { served: plain, callers, admits: admitsAt(rootline.httpUrl) },
    https: { served, callers, admits: admitsAt(rootline.url) },
  };
}
