import { describe, expect, it } from 'vitest';
import {
  errorType,
  expectProblem,
  renewalId,
  renewalIdOf,
  statusesOf,
} from '../../../support/acme-checks.ts';
import { makeCsr } from '../../../support/csr.ts';
import { admin, client, newName, rootline, site } from './site.ts';

const FOREIGN_ID = 'aYhba4dGQEHhs3uEe6CuLN4ByNQ.AIdlQyE';
const TIME = expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$/);

async function issue(more?: object) {
  const names = [newName()];
  const { leaf } = await client.issue(names, undefined, more);
  return { names, leaf, replaces: renewalIdOf(leaf) };
}

describe('renewal information', () => {
  it("is served to anyone under RFC 9773's id", async () => {
    expect(renewalId('69885B6B87464041E1B37B847BA0AE2CDE01C8D4', '87654321')).toBe(FOREIGN_ID);
    const response = await rootline.fetch(`${client.directory.renewalInfo}/${(await issue()).replaces}`);
    expect(response.status).toBe(200);
    expect(await response.json()).toEqual({ suggestedWindow: { start: TIME, end: TIME } });
    expect(Object.fromEntries(response.headers)).toMatchObject({
      'content-type': 'application/json',
      'retry-after': '21600',
      'cache-control': expect.stringContaining('max-age'),
    });
    expect(response.headers.has('replay-nonce')).toBe(false);
  });

  it.each([
    ['hybrid', 2 / 3],
    ['short', 1 / 2],
  ])('puts the window of a %s certificate where Boulder does', async (profile, share) => {
    const { leaf } = await issue({ profile });
    const { start, end } = await site.windowOf(leaf);
    const [from, to] = [leaf.validFromDate.getTime(), leaf.validToDate.getTime()];
    expect((start - from) / (to - from)).toBeCloseTo(share - 0.01, 4);
    expect((end - from) / (to - from)).toBeCloseTo(share + 0.01, 4);
  });

  it.each(['its subscriber', 'an operator'])('says "now" once %s has revoked', async (who) => {
    const { leaf } = await issue();
    await (who === 'an operator' ? admin.revokeCertificate(leaf.serialNumber) : client.revoke(leaf));
    const { start, end } = await site.windowOf(leaf);
    expect(start).toBeLessThan(end);
    expect(end).toBeLessThan(Date.now());
  });

  it('is not found for an unknown id, and malformed for what is no id', async () => {
    const [keyId, serial] = (await issue()).replaces.split('.');
    const [otherKeyId, otherSerial] = FOREIGN_ID.split('.');
    const outcomes = {
      404: [FOREIGN_ID, `${keyId}.${otherSerial}`, `${otherKeyId}.${serial}`],
      400: [
        '',
        keyId,
        `${keyId}.`,
        `.${serial}`,
        `${keyId}.${serial}.AA`,
        `${keyId}.%00%00`,
        `${keyId}/${serial}`,
        'A'.repeat(3000),
      ],
    };
    for (const [status, ids] of Object.entries(outcomes)) {
      for (const id of ids) {
        const response = await site.renewalInfo(id!);
        const { type }: any = await response.json();
        expect([response.status, type], id).toEqual([Number(status), errorType('malformed')]);
      }
    }
  });
});

describe('"replaces"', () => {
  const REPLACED = '409 alreadyReplaced ALREADY_REPLACED';

  it('stays in the order, and works once, while the order is pending, ready or valid', async () => {
    const { names, replaces } = await issue();
    const wider = [...names, newName()];
    const order = await client.order(wider, { replaces });
    expect(order).toMatchObject({ status: 'pending', replaces });
    expectProblem(await client.newOrder(names, { replaces }), REPLACED);
    for (const url of order.authorizations) await site.prove(client, url);
    expect(await client.read(order.url)).toMatchObject({ status: 'ready', replaces });
    expectProblem(await client.newOrder(names, { replaces }), REPLACED);
    const { body } = await client.finalize(order, await makeCsr(wider));
    expect(body).toMatchObject({ status: 'valid', replaces });
    expectProblem(await client.newOrder(names, { replaces }), REPLACED);

    const next = renewalIdOf((await client.download(body)).leaf);
    expect((await client.order(names, { replaces: next })).replaces).toBe(next);
  });

  it('has one winner among concurrent orders, also after the first has turned invalid', async () => {
    const { names, replaces } = await issue();
    for (let round = 0; round < 2; round++) {
      const answers = await Promise.all(
        Array.from({ length: 6 }, () => client.newOrder(names, { replaces })),
      );
      expect(statusesOf(answers)).toEqual([201, 409, 409, 409, 409, 409]);
      const { body } = answers.find(({ status }) => status === 201)!;
      await client.post(body.authorizations[0], { status: 'deactivated' });
    }
  });

  it('is refused without a shared identifier, or if it is no id, and is not used up by that', async () => {
    const { names, replaces } = await issue();
    expectProblem(await client.newOrder([newName()], { replaces }), '400 malformed REQUEST_INVALID');
    for (const broken of ['no id', '\0', 1])
      expectProblem(await client.newOrder(names, { replaces: broken }), '400 malformed REQUEST_INVALID');
    expect((await client.order(names, { replaces })).replaces).toBe(replaces);
  });

  it('works for a revoked certificate', async () => {
    const { names, leaf, replaces } = await issue();
    await client.revoke(leaf);
    expect((await client.issue(names, undefined, { replaces })).order.replaces).toBe(replaces);
  });
});
