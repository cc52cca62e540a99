import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { inspect } from 'node:util';
import { startTestServer } from '@rootline/platform/testing/https';
import { Webhook as Receiver } from 'standardwebhooks';
import { afterAll, beforeEach, describe, expect, it } from 'vitest';
import { webhookAuthorizer } from '../authorizers/webhook.ts';
import { webhookObserver } from '../observers/webhook.ts';
import type { Candidate, Enrollment } from '../ports.ts';

const secretOf = (length: number) =>
  Buffer.from(Array.from({ length }, (_, at) => 255 - at)).toString('base64');
const SECRET = secretOf(32);
const evidence = { format: 'tpm', attestationType: 'attca', claims: { owner: 'Zoë' } } as const;
const candidate: Candidate = { ...evidence, serial: 'A1', identifiers: [], device: null };
const enrollment: Enrollment = {
  ...evidence,
  id: 'enrollment-1',
  time: '2026-01-02T03:04:05.000Z',
  device: { id: 'device-1', serial: 'A1' },
  certificate: { serial: '0a', purpose: 'device', pem: 'PEM\n' },
};
const { signal } = new AbortController();

let reply: [status: number, body: string] | 'reset';
let received: { path?: string; headers: any; body: Buffer }[];
const server = await startTestServer(async (request, response) => {
  received.push({ path: request.url, headers: request.headers, body: await buffer(request) });
  if (reply === 'reset') request.socket.destroy();
  else response.writeHead(reply[0], { location: '/' }).end(reply[1]);
});
const directory = mkdtempSync(join(tmpdir(), 'rootline-webhook-'));
const settings = {
  url: `${server.url}/hidden-path/`,
  secretFile: join(directory, 'secret'),
  caFile: join(directory, 'ca.pem'),
};
writeFileSync(settings.caFile, server.roots);
beforeEach(() => {
  writeFileSync(settings.secretFile, `whsec_${SECRET}\n`);
  [reply, received] = [[200, ''], []];
});
afterAll(() => {
  server[Symbol.dispose]();
  rmSync(directory, { recursive: true });
});

const verified = (secret = SECRET) =>
  received.map(({ body, headers }) => new Receiver(`whsec_${secret}`).verify(body, headers));

async function expectFailure(call: Promise<unknown>, cause: string) {
  await expect(call).rejects.toMatchObject({ code: 'UNAVAILABLE', message: expect.stringContaining(cause) });
  expect(inspect(await call.catch((error) => error))).not.toMatch(/hidden|whsec/);
}

describe('the secret file', () => {
  it.each([
    ['without the prefix', SECRET, SECRET],
    ['without padding', SECRET.replace('=', ''), SECRET],
    ['in UTF-16', Buffer.from(`\ufeff whsec_${SECRET}\r\n`, 'utf16le'), SECRET],
    ['of the least length', secretOf(24), secretOf(24)],
    ['wrapped by OpenSSL', secretOf(64).replace(/.{64}/, '$&\n'), secretOf(64)],
  ])('is read %s', async (_, content, secret) => {
    writeFileSync(settings.secretFile, content);
    await webhookObserver('a', settings).observe(enrollment, signal);
    expect(verified(secret)).toHaveLength(1);
  });

  it.each([
    ['', 'at least 24 bytes'],
    [secretOf(23), 'at least 24 bytes'],
    ['correct horse battery staple and more words', 'in base64'],
    [`${secretOf(24)}\n${secretOf(24)}`, 'one secret'],
  ])('stops the start if it holds %j', (content, cause) => {
    writeFileSync(settings.secretFile, content);
    expect(() => webhookAuthorizer(settings)).toThrow(
      expect.objectContaining({ code: 'SETTING_INVALID', message: expect.stringContaining(cause) }),
    );
  });

  it('stops the start if it is missing', () => {
    rmSync(settings.secretFile);
    expect(() => webhookObserver('a', settings)).toThrow(/no such file.*ROOTLINE_DEVICE_OBSERVER_WEBHOOKS/);
  });
});

describe('the authorizer', () => {
  it.each([
    ['{"allow":true,"note":"x"}', 'allow'],
    ['\ufeff{"allow":false}', 'deny'],
    ['{"allow":null}', 'unknown'],
  ])('sends the candidate, and takes %s for %s', async (body, verdict) => {
    reply = [200, body];
    const authorizer = webhookAuthorizer(settings);
    expect([authorizer.name, await authorizer.authorize(candidate, signal)]).toEqual(['webhook', verdict]);
    expect(verified()).toEqual([
      { type: 'device.authorize', timestamp: expect.any(String), data: candidate },
    ]);
    expect(received[0]).toMatchObject({
      path: '/hidden-path/',
      headers: { 'content-type': 'application/json' },
    });
  });

  it.each<[typeof reply, string]>([
    [[201, '{"allow":true}'], 'status 201'],
    [[307, '{"allow":true}'], 'status 307'],
    [[500, 'hidden'], 'status 500'],
    [[200, '{"allow":"true"}'], 'not JSON whose'],
    [[200, '{"allow":1}'], 'not JSON whose'],
    [[200, '{}'], 'not JSON whose'],
    [[200, 'true'], 'not JSON whose'],
    [[200, 'hidden'], 'not JSON whose'],
    [[200, '{"allow":true}'.padEnd(65_537)], 'exceeds 64 KiB'],
    ['reset', 'ECONNRESET'],
  ])('rejects on bad answer %#', async (answer, cause) => {
    reply = answer;
    await expectFailure(webhookAuthorizer(settings).authorize(candidate, signal), cause);
  });

  it('ends with its signal', async () => {
    await expectFailure(webhookAuthorizer(settings).authorize(candidate, AbortSignal.abort()), 'in time');
  });
});

describe('an observer', () => {
  it("sends the same message under the enrollment's id each time, and takes any 2xx", async () => {
    const observer = webhookObserver('siem', settings);
    await observer.observe(enrollment, signal);
    reply = [299, 'x'.repeat(100_000)];
    await observer.observe(enrollment, signal);
    const message = { type: 'device.enrolled', timestamp: enrollment.time, data: enrollment };
    expect(observer.name).toBe('webhook:siem');
    expect(verified()).toEqual([message, message]);
    expect(received.map(({ headers }) => headers['webhook-id'])).toEqual([enrollment.id, enrollment.id]);
  });

  it.each<[typeof reply, string]>([
    [[300, ''], 'status 300'],
    [[503, 'hidden'], 'status 503'],
    ['reset', 'ECONNRESET'],
  ])('tries once, and rejects on %j', async (answer, cause) => {
    reply = answer;
    await expectFailure(webhookObserver('siem', settings).observe(enrollment, signal), cause);
    expect(received).toHaveLength(1);
  });
});
