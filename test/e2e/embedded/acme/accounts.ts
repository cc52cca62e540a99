import { describe, expect, it } from 'vitest';
import { expectProblem, linksOf, statusesOf } from '../../../support/acme-checks.ts';
import { makeCsr } from '../../../support/csr.ts';
import { newAccount, newKey, newName, site } from './site.ts';

describe('an account', () => {
  it('is found by its key, updated, and useless once deactivated', async () => {
    const own = await newAccount();
    const { kid } = own;
    const { leaf } = await own.issue([newName()]);
    const lookUp = () => own.newAccount({ contact: 1 });
    await own.post(kid!, { contact: ['mailto:a@b.test'] });
    const found = await lookUp();
    expect(found).toMatchObject({ status: 200, body: { status: 'valid', contact: ['mailto:a@b.test'] } });
    expect(found.headers.get('location')).toBe(kid);
    expect((await own.post(kid!, { contact: [] })).body.contact).toEqual([]);

    expect((await own.post(kid!, { status: 'deactivated' })).body.status).toBe('deactivated');
    for (const answer of [
      await own.post(kid!, { status: 'valid' }),
      await lookUp(),
      await own.newOrder([newName()]),
      await own.post(found.body.orders),
      await own.revoke(leaf),
    ])
      expectProblem(answer, '401 unauthorized ACCOUNT_DEACTIVATED');
  });

  it('is made once by concurrent requests', async () => {
    const own = await newKey();
    const answers = await Promise.all(Array.from({ length: 6 }, () => own.newAccount()));
    expect(statusesOf(answers)).toEqual([200, 200, 200, 200, 200, 201]);
    expect(new Set(answers.map(({ headers }) => headers.get('location'))).size).toBe(1);
  });

  it("can neither read nor change another's resources", async () => {
    const [owner, other, names] = [await newAccount(), await newAccount(), [newName()]];
    const [pending, ready, { order: valid, leaf }] = [
      await owner.order([newName()]),
      await owner.readyOrder(names),
      await owner.issue(names),
    ];
    const { challenges } = await owner.read(pending.authorizations[0]);
    const alternates = linksOf(await owner.post(valid.certificate), 'alternate');
    expect(alternates).not.toEqual([]);
    const readable = [
      owner.kid!,
      (await owner.read(owner.kid!)).orders,
      pending.url,
      ready.url,
      pending.authorizations[0],
      ready.authorizations[0],
      ...challenges.map(({ url }: any) => url),
      valid.certificate,
      ...alternates,
    ];
    const snapshot = () => Promise.all(readable.map((url) => owner.read(url)));
    const before = await snapshot();

    const answers = await Promise.all([
      ...readable.map((url) => other.post(url)),
      other.post(owner.kid!, { status: 'deactivated' }),
      other.post(owner.kid!, { contact: ['mailto:other@b.test'] }),
      other.post(pending.authorizations[0], { status: 'deactivated' }),
      other.post(ready.authorizations[0], { status: 'deactivated' }),
      ...challenges.map(({ url }: any) => other.post(url, {})),
      other.finalize(ready, await makeCsr(names)),
      other.revoke(leaf),
    ]);
    for (const answer of answers) expectProblem(answer, '403 unauthorized NOT_OWNER');
    expectProblem(
      await other.post(ready.url, undefined, { kid: owner.kid }),
      '400 malformed JWS_SIGNATURE_INVALID',
    );
    const takeover = await (await newKey()).takeover(owner);
    expectProblem(await other.post(other.directory.keyChange, takeover), '400 malformed REQUEST_INVALID');
    expect(await snapshot()).toEqual(before);
    expect(await site.statusInCrl(leaf)).toBe('good');
  });
});

describe("an account's list of orders", () => {
  it('has each of its own once, over several pages, and no invalid one', async () => {
    const own = await newAccount();
    const { orders: list } = await own.read(own.kid!);
    expect(await own.read(list)).toEqual({ orders: [] });

    const name = newName();
    const { order: valid } = await own.issue([name]);
    const invalid = await own.order([newName()]);
    await own.post(invalid.authorizations[0], { status: 'deactivated' });
    const placed = [valid.url, (await own.order([newName()])).url];
    while (placed.length < 30) placed.push((await own.order([name])).url);

    const pages = [];
    for (let url = list; url;) {
      const answer = await own.post(url);
      pages.push(answer.body.orders);
      [url] = linksOf(answer, 'next');
      if (url) expectProblem(await (await newAccount()).post(url), '403 unauthorized NOT_OWNER');
    }
    expect(pages).toHaveLength(2);
    expect(pages.flat().sort()).toEqual(placed.sort());
  });

  it('refuses a payload, a made-up cursor, and a cursor that was not signed', async () => {
    const own = await newAccount();
    const { orders } = await own.read(own.kid!);
    expectProblem(await own.post(orders, {}), '400 malformed REQUEST_INVALID');
    expectProblem(await own.post(`${orders}?cursor=%00`), '400 malformed REQUEST_INVALID');
    expectProblem(
      await own.send(`${orders}?cursor=`, await own.sign(orders)),
      '401 unauthorized JWS_URL_MISMATCH',
    );
  });
});
