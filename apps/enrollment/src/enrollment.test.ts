import { mkdtempDisposableSync, writeFileSync } from 'node:fs';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { utf8 } from '@rootline/codec';
import { encodeCbor } from '@rootline/codec/cbor';
import { EnrollmentService } from '@rootline/contracts';
import { generateKey } from '@rootline/hybrid';
import { createHttpHandler } from '@rootline/platform';
import { createRequest } from '@rootline/x509';
import { afterAll, afterEach, describe, expect, it, vi } from 'vitest';
import { newCsr, openEnrollment, refusal } from '../test/registrar.ts';
import { Challenges } from './challenges.ts';
import { approveDevice, blockDevice, sweepBlocked } from './devices/blocking.ts';
import { newId } from './ids.ts';
import { importDevices } from './import/import.ts';
import { Deliveries } from './observers/deliveries.ts';
import { enrollByToken, renewByCertificate } from './unattested/enroll.ts';

const { database, start } = await openEnrollment();
const { registrar, context, ca, list } = await start();
afterEach(() => ca.recover());

const inAnHour = () => new Date(Date.now() + 3_600_000);
const newTicket = (more = {}) =>
  registrar.tickets.create('tester', { kind: 'token', expiresAt: inAnHour(), ...more });
const enroll = async (secret: string, using = registrar) => enrollByToken(using, secret, await newCsr());
const countOf = async (table: string) => (await database.query(`SELECT FROM enrollment.${table}`)).length;

describe('a token', () => {
  it('gives one certificate however many race for it, and the same one to the same key', async () => {
    const [{ secret }, devices, events] = [
      await newTicket(),
      await countOf('devices'),
      await countOf('log_outbox'),
    ];
    const csrs = await Promise.all([1, 2, 3, 4].map(newCsr));
    const outcomes = await Promise.allSettled(csrs.map((csr) => enrollByToken(registrar, secret, csr)));
    const winner = outcomes.findIndex(({ status }) => status === 'fulfilled');
    expect(outcomes.toSpliced(winner, 1)).toEqual(
      Array(3).fill({ status: 'rejected', reason: refusal('TICKET_INVALID', /used/) }),
    );
    expect(outcomes[winner]).toMatchObject({ value: await enrollByToken(registrar, secret, csrs[winner]!) });
    expect([await countOf('devices'), await countOf('log_outbox')]).toEqual([devices + 1, events + 1]);
  });

  it("is refused if it is unknown, expired, revoked or Apple's", async () => {
    const revoked = await newTicket();
    await registrar.tickets.revoke('tester', revoked.id);
    await expect(enroll('rlt_0')).rejects.toEqual(refusal('TICKET_INVALID', /not known/));
    await expect(enroll((await newTicket({ expiresAt: new Date() })).secret)).rejects.toEqual(
      refusal('TICKET_INVALID', /expired/),
    );
    await expect(enroll(revoked.secret)).rejects.toEqual(refusal('TICKET_INVALID', /revoked/));
    await expect(enroll((await newTicket({ kind: 'apple' })).secret)).rejects.toEqual(
      refusal('TICKET_INVALID', /kind apple/),
    );
    await expect(newTicket({ secret: revoked.secret })).rejects.toEqual(refusal('TICKET_EXISTS'));
  });

  it('gives no certificate with an alternative key', async () => {
    const [signer, altSigner] = [await generateKey('ecdsa-p256'), await generateKey('ml-dsa-65')];
    const csr = await createRequest({ signer, altSigner, names: [{ type: 'dns', value: 'a.test' }] });
    await expect(enrollByToken(registrar, (await newTicket()).secret, csr)).rejects.toEqual(
      refusal('CSR_REFUSED'),
    );
  });

  it('outlives a bad CSR and a refused key, but is not won back by spoiling the key', async () => {
    const [{ secret }, csr] = [await newTicket(), await newCsr()];
    await expect(enrollByToken(registrar, secret, csr.with(-1, csr.at(-1)! ^ 1))).rejects.toEqual(
      refusal('CSR_SIGNATURE_INVALID'),
    );
    ca.fail('KEY_TYPE_FORBIDDEN');
    await expect(enroll(secret)).rejects.toEqual(refusal('KEY_TYPE_FORBIDDEN'));
    ca.recover();
    await enrollByToken(registrar, secret, csr);
    ca.fail('KEY_COMPROMISED');
    await expect(enrollByToken(registrar, secret, csr)).rejects.toEqual(refusal('KEY_COMPROMISED'));
    ca.recover();
    await expect(enroll(secret)).rejects.toEqual(refusal('TICKET_INVALID', /used/));
  });
});

describe('a block', () => {
  it('stands while the CA is away, and is swept until its end has passed', async () => {
    const { id } = await list({});
    const revocations = () => ca.revoked.filter((one) => one === id).length;
    ca.fail();
    await expect(blockDevice(registrar, id, 'tester')).rejects.toEqual(refusal('UNAVAILABLE', /is blocked/));
    await expect(approveDevice(registrar, id, 'tester')).rejects.toEqual(refusal('UNAVAILABLE'));
    expect((await registrar.devices.get(id)).state).toBe('blocked');
    ca.recover();
    await sweepBlocked(registrar);
    await database.query(
      `UPDATE enrollment.devices SET revoke_until = now() - interval '1 s' WHERE id = $1`,
      [id],
    );
    await sweepBlocked(registrar);
    await sweepBlocked(registrar);
    expect(revocations()).toBe(2);
  });

  it('takes a certificate that the CA was signing meanwhile', async () => {
    const { id } = await list({});
    ca.before = (method) => method === 'issue' && blockDevice(registrar, id, 'tester');
    await expect(enroll((await newTicket({ deviceId: id })).secret)).rejects.toEqual(
      refusal('DEVICE_BLOCKED'),
    );
    expect(ca.revoked.filter((one) => one === id)).toHaveLength(2);
  });

  it('ends the tickets of its device for good', async () => {
    const { id } = await list({});
    const { secret } = await newTicket({ deviceId: id });
    await blockDevice(registrar, id, 'tester');
    await approveDevice(registrar, id, 'tester');
    await expect(enroll(secret)).rejects.toEqual(refusal('TICKET_INVALID', /revoked/));
  });

  it('beats an approval that began before it', async () => {
    const { id } = await list({});
    await blockDevice(registrar, id, 'tester');
    ca.before = () => (ca.recover(), blockDevice(registrar, id, 'other'));
    await expect(approveDevice(registrar, id, 'tester')).rejects.toEqual(refusal('DEVICE_BLOCKED'));
  });
});

it('tries a failing observer again later and for a day, holding up neither issuance nor the others', async () => {
  const [good, bad] = [vi.fn(async () => undefined), vi.fn(() => Promise.reject(new Error('down')))];
  const deliveries = new Deliveries(context, [
    { name: 'bad', observe: bad },
    { name: 'good', observe: good },
  ]);
  const run = async (change?: string) => {
    if (change) await database.query(`UPDATE enrollment.deliveries SET ${change}`);
    for (const job of deliveries.jobs) await job.run();
    return [good.mock.calls.length, bad.mock.calls.length];
  };
  const { serial } = await enroll((await newTicket()).secret, { ...registrar, deliveries });
  expect([await run(), await run(), await run('due_at = now()')]).toEqual([
    [1, 1],
    [1, 1],
    [1, 2],
  ]);
  expect([
    await run(`due_at = now(), created_at = now() - interval '25 h'`),
    await run('due_at = now()'),
  ]).toEqual([
    [1, 3],
    [1, 3],
  ]);
  expect(good).toHaveBeenCalledWith(
    expect.objectContaining({ id: serial, format: 'none' }),
    expect.any(AbortSignal),
  );
});

it('lets a challenge be taken once, by its own kind, and for five minutes', async () => {
  const [mine, other, now] = [
    new Challenges(database, 'mine'),
    new Challenges(database, 'other'),
    new Date(),
  ];
  await mine.put('a', 1, now);
  expect([await other.take('a', now), await mine.take('a', new Date(now.getTime() + 300_000))]).toEqual([
    undefined,
    undefined,
  ]);
  expect((await Promise.all([mine.take('a', now), mine.take('a', now)])).filter(Boolean)).toEqual([1]);
});

describe('an import', () => {
  const run = (csv: string, dryRun = false) => importDevices(context, utf8(csv), { actor: 'tester', dryRun });
  const hash = () => newId() + newId();

  it('adds, approves what waits, leaves the blocked, and changes nothing the second time', async () => {
    const [waiting, blocked] = [await list({ ekHash: hash() }), await list({ serial: 'B' })];
    await registrar.devices.replace([{ ...waiting, state: 'pending', isListed: false }]);
    await blockDevice(registrar, blocked.id, 'tester');
    const csv = `serial,ek hash,site\n007,,"a'); --"\nW,${waiting.ekHash},\nB,,\n`;
    const outcome = { added: 1, updated: 1, unchanged: 1, blocked: 1 };
    expect(await run(csv, true)).toMatchObject(outcome);
    expect(await run(csv)).toMatchObject(outcome);
    expect(await run(csv)).toMatchObject({ added: 0, updated: 0, unchanged: 3 });
    expect((await registrar.devices.matching([{ serial: '007' }]))[0]).toMatchObject({
      isListed: true,
      attributes: { site: "a'); --" },
    });
    expect(await registrar.devices.get(waiting.id)).toMatchObject({ serial: 'W', state: 'approved' });
    expect((await registrar.devices.get(blocked.id)).state).toBe('blocked');
  });

  it('names each bad row, and then imports none', async () => {
    const devices = [
      await list({ serial: 'K1', ekHash: hash() }),
      await list({ serial: 'K2', ekHash: hash() }),
      await list({ serial: 'K3' }),
      await list({ ekHash: hash(), diceRootId: hash().slice(0, 40) }),
      await list({ serial: 'K5', ekHash: hash() }),
    ];
    const [, second, , blank, fifth] = devices as any[];
    const before = await countOf('devices');
    const rows = [
      'fine,,',
      `K1,${hash()},`,
      `new,${second.ekHash},`,
      `K3,${fifth.ekHash},`,
      `X,${blank.ekHash},`,
      `Y,,${blank.diceRootId}`,
      '1.23457E+11,,',
    ];
    await expect(run(['serial,ek hash,dice root id', ...rows].join('\n'))).rejects.toEqual(
      refusal(
        'DEVICE_IMPORT_INVALID',
        /^nothing was imported; line 3: .*another EK hash; line 4: .*another serial; line 5: .*both.*; line 7: .*as line 6; line 8: /,
      ),
    );
    expect(await countOf('devices')).toBe(before);
  });
});

describe('the settings', () => {
  const home = mkdtempDisposableSync(join(tmpdir(), 'rootline-test-'));
  afterAll(() => home.remove());
  function fileOf(text: string) {
    const file = join(home.path, `${newId()}.mjs`);
    writeFileSync(file, text);
    return file;
  }

  it.each([
    [{ deviceAuthorizers: 'allow-all', deviceUnknown: 'pending' }, /unless inventory is listed/],
    [{ deviceAuthorizers: 'webhook' }, /listed but not set up/],
    [
      { deviceAuthorizerWebhook: { url: 'http://127.0.0.1:1', secretFile: '/absent' } },
      /set up but not listed/,
    ],
    [{ deviceRules: { a: { formats: ['android'], claim: 'a', equals: 1 } } }, /no format android,/],
    [{ deviceProfiles: { yubikey: 'device' } }, /no format yubikey,/],
    [{ deviceRoots: { apple: [fileOf('hello')] } }, /ROOTLINE_DEVICE_ROOTS/],
    [{ devicePlugin: fileOf('export const authorisers = []') }, /must export/],
    [{ devicePlugin: fileOf('export const observers = [{ name: "a" }]') }, /observers.0.observe/],
    [{ devicePlugin: fileOf('export const verifiers = [{ fmt: "apple", verify() {} }]') }, /apple is taken/],
  ])('stop the start if they are %j', async (settings, reason) => {
    await expect(start(settings)).rejects.toEqual(refusal('SETTING_INVALID', reason));
  });

  it("put a plugin's verifier and authorizer to work", async () => {
    const devicePlugin = fileOf(`
      export const verifiers = [{ fmt: 'mine', verify: (statement, { token }) => ({
        type: token === 'vague' ? 'none' : 'basic', key: { spki: statement }, serial: token, claims: {}, chain: [],
        identifiers: [{ type: 'permanent-identifier', value: token }],
      }) }];
      export const authorizers = [{ name: 'mine', authorize: async ({ serial }) => serial === 'friend' ? 'allow' : 'deny' }];`);
    const acme = (await start({ devicePlugin })).clientFor('acme', EnrollmentService);
    const attest = (token: string) =>
      acme.attest({
        challenge: {
          authorizationId: token,
          token,
          keyAuthorization: `${token}.a`,
          identifier: { type: 'permanent-identifier', value: token },
        },
        attObj: encodeCbor(
          new Map<string, unknown>([
            ['fmt', 'mine'],
            ['attStmt', new Map()],
          ]),
        ),
      });
    await expect(attest('foe')).rejects.toEqual(refusal('DEVICE_DENIED'));
    await expect(attest('vague')).rejects.toEqual(refusal('ATTESTATION_UNTRUSTED'));
    await attest('friend');
    expect(await registrar.devices.matching([{ serial: 'friend' }])).toMatchObject([{ format: 'mine' }]);
  });

  it('can turn renewal off', async () => {
    const closed = (await start({ deviceRenewal: 'off' })).registrar;
    const { certificate } = await enroll((await newTicket()).secret);
    await renewByCertificate(registrar, certificate, await newCsr());
    await expect(renewByCertificate(closed, certificate, await newCsr())).rejects.toEqual(
      refusal('DEVICE_DENIED'),
    );
  });

  it('limit what one address may ask', async () => {
    const { service } = await start({ deviceRateLimit: '2/1h' });
    await using server = createServer(await createHttpHandler([service.routes!], context)).listen(
      0,
      '127.0.0.1',
    );
    await once(server, 'listening');
    const ask = () =>
      fetch(`http://127.0.0.1:${(server.address() as any).port}/secret`, {
        method: 'POST',
        body: '{"secret":""}',
        headers: { connection: 'close' },
      });
    const answers = [await ask(), await ask(), await ask()];
    expect(answers.map(({ status, headers }) => [status, headers.has('retry-after')])).toEqual([
      [403, false],
      [403, false],
      [429, true],
    ]);
  });
});
