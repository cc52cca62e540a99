import { describe, expect, it } from 'vitest';
import { errorType, expectProblem } from '../../../support/acme-checks.ts';
import { identifierOf } from '../../../support/acme-client.ts';
import { makeCsr } from '../../../support/csr.ts';
import { client, dns, newAccount, newKey, newName, rootline, site } from './site.ts';

const typesOf = ({ challenges }: any) => challenges.map(({ type }: any) => type).sort();

describe('a wildcard', () => {
  it.each(['dns-01', 'dns-account-01'])(
    'is proved by %s, and by nothing that one host can do',
    async (type) => {
      const name = newName();
      const order = await client.order([`*.${name}`]);
      const [url] = order.authorizations;
      const authorization = await client.read(url);
      expect(order.identifiers).toEqual([identifierOf(`*.${name}`)]);
      expect(authorization).toMatchObject({ identifier: identifierOf(name), wildcard: true });
      expect(typesOf(authorization)).toEqual(['dns-01', 'dns-account-01']);
      for (const other of ['http-01', 'tls-alpn-01'])
        expectProblem(await client.post(`${url}/${other}`, {}), '404 malformed NOT_FOUND');

      await site.prove(client, url, type);
      expectProblem(await client.finalize(order, await makeCsr([name])), '400 badCSR CSR_REFUSED');
      const { leaf } = await client.issue([`*.${name}`]);
      expect(leaf.checkHost(`www.${name}`)).toBe(`*.${name}`);
    },
  );
});

describe('an IP address', () => {
  it.each(['http-01', 'tls-alpn-01'])('is proved by %s, without DNS or CAA', async (type) => {
    const [own, asked] = [await newAccount(), dns.asked.length];
    const order = await own.order(['127.0.0.1']);
    const authorization = await own.read(order.authorizations[0]);
    expect(authorization.identifier).toEqual({ type: 'ip', value: '127.0.0.1' });
    expect(typesOf(authorization)).toEqual(['http-01', 'tls-alpn-01']);
    expect((await site.prove(own, order.authorizations[0], type)).status).toBe('valid');

    expectProblem(await own.finalize(order, await makeCsr(['127.0.0.1'])), '400 badCSR CSR_REFUSED');
    const { body } = await own.finalize(order, await (await newKey()).csr(['127.0.0.1']));
    expect((await own.download(body)).leaf.subjectAltName).toBe('IP Address:127.0.0.1');
    expect(dns.asked.slice(asked)).toEqual([]);
  });

  it('is the Host of http-01', async () => {
    const own = await newAccount();
    const { token, url } = await own.challengeOf((await own.order(['127.0.0.1'])).authorizations[0]);
    let host;
    rootline.challenges.answers.set(token, (request, response) =>
      response.end((host = request.headers.host)),
    );
    await own.validate(url);
    expect(host).toMatch(/^127\.0\.0\.1(:\d+)?$/);
  });

  it('is given back in the form of RFC 5952', async () => {
    const { identifiers } = await client.order(['2001:DB8:0:0:0:0:0:1', '2001:db8::1']);
    expect(identifiers).toEqual([{ type: 'ip', value: '2001:db8::1' }]);
  });
});

describe('identifiers', () => {
  it('may be internationalised, as A-labels', async () => {
    const { leaf } = await client.issue(['XN--bcher-kva.test', 'xn--fa-hia.xn--p1ai']);
    expect(leaf.subjectAltName!.split(', ').sort()).toEqual([
      'DNS:xn--bcher-kva.test',
      'DNS:xn--fa-hia.xn--p1ai',
    ]);
  });

  it.each([
    ...[
      'xn--a.test',
      'a.XN--0.test',
      '*.xn--u-ccb.test',
      'xn--bcher-2pa.test',
      'xn--.test',
      'a..test',
      '*',
      '*.*.a.test',
      'a*.test',
      'a.*.test',
      '',
      `${'a'.repeat(64)}.test`,
    ].map((value) => ({ type: 'dns', value })),
    ...['a.test', '127.1', '127.0.0.01', '[::1]', '::1%lo', '127.0.0.0/8', '*.127.0.0.1'].map((value) => ({
      type: 'ip',
      value,
    })),
  ])('are refused for the $type value $value', async (identifier) => {
    const answer = await client.newOrder([], { identifiers: [identifier] });
    expectProblem(answer, '400 rejectedIdentifier NAME_INVALID');
  });

  it('are refused if there are none, or too many', async () => {
    expectProblem(await client.newOrder([]), '400 malformed REQUEST_INVALID');
    const many = Array.from({ length: 1000 }, (_, number) => `n${number}.test`);
    expectProblem(await client.newOrder(many), '400 rejectedIdentifier NAME_INVALID');
  });

  it('each get a subproblem if they are at fault', async () => {
    const [good, broken, email] = [
      identifierOf(newName()),
      identifierOf('a b.test'),
      { type: 'email', value: 'a@b.test' },
    ];
    const { status, body } = await client.newOrder([], { identifiers: [broken, good, email] });
    expect(status).toBe(400);
    expect(body).not.toHaveProperty('identifier');
    expect(body.subproblems).toMatchObject([
      { type: errorType('rejectedIdentifier'), identifier: broken, detail: expect.any(String) },
      { type: errorType('unsupportedIdentifier'), identifier: email, detail: expect.any(String) },
    ]);
  });

  it("each get a subproblem in the order's error if their challenge failed", async () => {
    const order = await client.order([newName(), newName(), newName()]);
    const [passing, ...failing] = order.authorizations;
    await site.prove(client, passing);
    const expected = [];
    for (const url of failing) {
      const { error } = await client.validate((await client.challengeOf(url)).url);
      expected.push({
        type: error.type,
        detail: error.detail,
        identifier: (await client.read(url)).identifier,
      });
    }
    expect(await client.read(order.url)).toMatchObject({
      status: 'invalid',
      error: { subproblems: expected },
    });
  });
});
