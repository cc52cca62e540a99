import { describe, expect, it } from 'vitest';
import { errorType, expectProblem, statusesOf } from '../../../support/acme-checks.ts';
import { accountLabel } from '../../../support/acme-site.ts';
import { makeCsr } from '../../../support/csr.ts';
import { client, dns, newAccount, newName, rootline, site } from './site.ts';

const TYPES = ['dns-01', 'dns-account-01', 'http-01', 'tls-alpn-01'];

describe('challenges', () => {
  it.each(TYPES)('prove a name by %s', async (type) => {
    const name = newName();
    const order = await client.order([name]);
    const { challenges, ...pending } = await client.read(order.authorizations[0]);
    expect(pending).toEqual({
      status: 'pending',
      identifier: { type: 'dns', value: name },
      expires: expect.any(String),
    });
    expect(challenges.map(({ type }: any) => type).sort()).toEqual(TYPES);
    for (const { token } of challenges) expect(token).toMatch(/^[\w-]{22,}$/);

    expect(await site.prove(client, order.authorizations[0], type)).toMatchObject({ type, status: 'valid' });
    expect((await client.read(order.url)).status).toBe('ready');
    expect((await client.finalize(order, await makeCsr([name]))).body.status).toBe('valid');
  });

  it('fail when all but the chosen one are published', async () => {
    const errors = await Promise.all(
      TYPES.map(async (type) => {
        const name = newName();
        const [url] = (await client.order([name])).authorizations;
        for (const other of TYPES.filter((one) => one !== type)) await site.publish(client, url, other);
        const { error } = await client.validate((await client.challengeOf(url, type)).url);
        expect(error.detail).toContain(name);
        return error;
      }),
    );
    expect(errors.map(({ type }) => type)).toEqual(['dns', 'dns', 'incorrectResponse', 'tls'].map(errorType));
    expect(errors[1].detail).toContain(client.kid);
  });

  it("find dns-account-01 under the draft's label, and follow its CNAME", async () => {
    expect(accountLabel('https://example.com/acme/acct/ExampleAccount')).toBe('_ujmmovf2vn55tgye');
    const name = newName();
    const { url } = await site.publish(
      client,
      (await client.order([name])).authorizations[0],
      'dns-account-01',
    );
    const record = `${accountLabel(client.kid!)}._acme-challenge.${name}`;
    dns.txt.set('delegated.test', dns.txt.get(record)!).delete(record);
    dns.cname.set(record, 'delegated.test');
    expect((await client.validate(url)).status).toBe('valid');
  });

  it.each(['processing', 'valid', 'invalid'])('take no second one after one that is %s', async (status) => {
    const [url] = (await client.order([newName()])).authorizations;
    const second = await site.publish(client, url, 'dns-01');
    const first = await client.challengeOf(url);
    const [asked, checked] = [Promise.withResolvers<undefined>(), Promise.withResolvers<undefined>()];
    const text = status === 'invalid' ? 'wrong' : await client.keyAuthorization(first.token);
    rootline.challenges.answers.set(first.token, async (_, response) => {
      asked.resolve(undefined);
      if (status === 'processing') await checked.promise;
      response.end(text);
    });
    const validated = client.validate(first.url);
    await (status === 'processing' ? asked.promise : validated);

    expectProblem(await client.post(second.url, {}), '400 malformed CHALLENGE_NOT_CHOSEN');
    checked.resolve(undefined);
    const outcome = (await validated).status;
    expect(outcome).toBe(status === 'invalid' ? 'invalid' : 'valid');
    expect(await client.read(url)).toMatchObject({ status: outcome, challenges: [{ type: 'http-01' }] });
  });

  it('validate one of several that are answered at once', async () => {
    const [url] = (await client.order([newName()])).authorizations;
    const challenges = await Promise.all(TYPES.map((type) => site.publish(client, url, type)));
    const answers = await Promise.all(challenges.map((challenge) => client.post(challenge.url, {})));
    expect(statusesOf(answers)).toEqual([200, 400, 400, 400]);
    const { body } = answers.find(({ status }) => status === 200)!;
    expect((await client.settled(body.url)).status).toBe('valid');
  });
});

describe('a valid authorization', () => {
  it("serves its account's later orders, which end no later than it does", async () => {
    const [name, other] = [newName(), newName()];
    const [proved] = (await client.readyOrder([name])).authorizations;
    const again = await client.order([name.toUpperCase()]);
    expect(again).toMatchObject({ status: 'ready', authorizations: [proved] });
    expect(Date.parse(again.expires)).toBeLessThanOrEqual(Date.parse((await client.read(proved)).expires));

    const wider = await client.order([name, other]);
    expect(wider).toMatchObject({ status: 'pending', authorizations: expect.arrayContaining([proved]) });
    expectProblem(
      await client.finalize(wider, await makeCsr([name, other])),
      '403 orderNotReady ORDER_NOT_READY',
    );
  });

  it('serves no other account', async () => {
    const name = newName();
    await client.readyOrder([name]);
    expect((await (await newAccount()).order([name])).status).toBe('pending');
  });

  it.each([
    ['', '*.'],
    ['*.', ''],
    ['', 'www.'],
    ['*.', 'www.'],
  ])('for "%sname" does not serve "%sname"', async (proved, wanted) => {
    const name = newName();
    await site.prove(client, (await client.order([proved + name])).authorizations[0], 'dns-01');
    expect((await client.order([proved + name])).status).toBe('ready');
    expect((await client.order([wanted + name])).status).toBe('pending');
  });

  it('takes every order that rests on it along when it is deactivated', async () => {
    const name = newName();
    const orders = [await client.readyOrder([name]), await client.order([name])];
    await client.post(orders[0].authorizations[0], { status: 'deactivated' });
    for (const order of orders) {
      expect((await client.read(order.url)).status).toBe('invalid');
      expectProblem(await client.finalize(order, await makeCsr([name])), '403 orderNotReady ORDER_NOT_READY');
    }
    expect((await client.order([name])).status).toBe('pending');
  });
});
