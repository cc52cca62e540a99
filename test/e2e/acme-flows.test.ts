// The flows whose calls cross services. What one process can show is in embedded/acme-*.test.ts.
import { afterAll, describe, expect, it } from 'vitest';
import { expectProblem, linksOf, renewalIdOf, statusesOf } from '../support/acme-checks.ts';
import { AcmeClient, splitChain } from '../support/acme-client.ts';
import { AcmeSite } from '../support/acme-site.ts';
import { makeCsr } from '../support/csr.ts';
import { auditLog } from '../support/log-reader.ts';

const hybrid = {
  keyTypes: ['ecdsa-p256'],
  allow: { dns: ['*.apps.localhost', '*.test'] },
  deny: { dns: ['admin.apps.localhost'] },
};
const site = await AcmeSite.start({
  ROOTLINE_PROFILES: JSON.stringify({ hybrid, 'ml-dsa': { acme: 'open' } }),
});
afterAll(() => site[Symbol.asyncDispose]());
const { rootline, admin, newName, newKey, newAccount } = site;
const client = await newAccount();

describe('an order', () => {
  it('is issued within the profile, and names a CRL and a responder', async () => {
    const { leaf } = await client.issue(['a.apps.localhost']);
    const base = `http://localhost:${rootline.env.ROOTLINE_HTTP_PORT}`;
    expect(leaf.infoAccess).toContain(`OCSP - URI:${base}/ocsp`);
    expect(leaf.raw.includes(`${base}/crl/hybrid-issuing-1/0.crl`)).toBe(true);
    const crl = await fetch(`${rootline.httpUrl}/crl/hybrid-issuing-1/0.crl`);
    expect([crl.status, crl.headers.get('content-type')]).toEqual([200, 'application/pkix-crl']);
  });

  it.each(['other.localhost', 'ADMIN.apps.localhost'])(
    'with %s is refused before any validation',
    async (name) => {
      const answer = await client.newOrder(['a.apps.localhost', name]);
      expectProblem(answer, '400 rejectedIdentifier NAME_FORBIDDEN');
      expect(answer.body.subproblems).toMatchObject([
        { identifier: { type: 'dns', value: name.toLowerCase() } },
      ]);
    },
  );

  it("gets round hybrid's name rules by no other form", async () => {
    const answer = await client.newOrder(['other.localhost'], { profile: 'classic' });
    expectProblem(answer, '400 invalidProfile PROFILE_FORBIDDEN');
  });

  it('refuses a key of another type, and takes a corrected CSR', async () => {
    const names = [newName()];
    const order = await client.readyOrder(names);
    expectProblem(
      await client.finalize(order, await (await newKey('ES384')).csr(names)),
      '400 badCSR KEY_TYPE_FORBIDDEN',
    );
    expect((await client.finalize(order, await makeCsr(names))).body.status).toBe('valid');
  });

  it("gets its directory's profile, its period, and a chain with the root", async () => {
    const own = await AcmeClient.register(site.under('ml-dsa'));
    const [notBefore, notAfter] = [1, 2].map(
      (hours) => new Date((Math.floor(Date.now() / 1000) + hours * 3600) * 1000),
    );
    const { order, leaf, issuers } = await own.issue([newName()], undefined, { notBefore, notAfter });
    expect([order.profile, leaf.validFromDate, leaf.validToDate]).toEqual(['ml-dsa', notBefore, notAfter]);

    const [alternate] = linksOf(await own.post(order.certificate), 'alternate');
    const root = splitChain(await own.read(alternate!)).at(-1)!;
    expect(splitChain(rootline.read('roots.pem')).map(({ raw }) => raw)).toContainEqual(root.raw);
    expect(leaf.verify(issuers[0]!.publicKey) && issuers[0]!.verify(root.publicKey)).toBe(true);
  });

  it.each(['the same CSR', 'different CSRs'])(
    'gives one certificate to concurrent requests with %s',
    async (kind) => {
      const name = `${kind.replaceAll(' ', '-').toLowerCase()}.test`;
      const [order, shared] = [await client.readyOrder([name]), await makeCsr([name])];
      const isSame = kind === 'the same CSR';
      const csrs = await Promise.all(Array.from({ length: 8 }, () => (isSame ? shared : makeCsr([name]))));
      const answers = await Promise.all(csrs.map((csr) => client.finalize(order, csr)));

      expect(statusesOf(answers)).toEqual([200, ...Array(7).fill(isSame ? 200 : 403)]);
      expect(answers.find(({ status }) => status === 200)!.headers.get('location')).toBe(order.url);
      const { leaf } = await client.download(await client.settled(order.url));
      const { entries } = await auditLog(rootline);
      expect(entries.map(({ certificate }) => certificate).filter((der) => der.includes(name))).toEqual([
        leaf.raw,
      ]);
    },
  );
});

describe('a subscriber', () => {
  it('is bound by an external key, and stopped by its revocation', async () => {
    const [key, names] = [await site.newExternalKey(), [newName()]];
    const own = await AcmeClient.register(rootline, 'ML-DSA-65', key);
    const [{ leaf }, ready] = [await own.issue(names), await own.order(names)];
    expect((await admin.getCertificate(leaf.serialNumber)).owner).toBe('eab:team');
    expectProblem(await own.newOrder(['a.apps.localhost']), '400 rejectedIdentifier NAME_OUT_OF_SCOPE');
    await expect(AcmeClient.register(rootline, undefined, key)).rejects.toThrow('EXTERNAL_KEY_SPENT');

    await admin.revokeExternalKey(key.id);
    expectProblem(await own.finalize(ready, await makeCsr(names)), '403 unauthorized EXTERNAL_KEY_REVOKED');
  });

  it.each(['account', 'key'])('revokes by its %s, which the CRL and the renewal window show', async (by) => {
    const [names, holder] = [[newName()], await newKey()];
    const { leaf } = await client.issue(names, await holder.csr(names));
    const revoke = () => (by === 'key' ? holder : client).revoke(leaf, 4);
    expect((await site.windowOf(leaf)).start).toBeGreaterThan(Date.now());
    expect((await revoke()).status).toBe(200);
    expect(await site.statusInCrl(leaf)).toBe(4);
    expect((await site.windowOf(leaf)).end).toBeLessThan(Date.now());
    expectProblem(await revoke(), '400 alreadyRevoked ALREADY_REVOKED');
  });

  it('is told to renew, and gets a post-quantum certificate without asking for one', async () => {
    const [own, name] = [await newAccount(), newName()];
    const { leaf } = await own.issue([name]);
    const explanationUrl = 'https://pki.test/why';
    const { start } = await admin.scheduleRenewal({ name, moveTo: 'ml-dsa', explanationUrl });
    expect(await site.windowOf(leaf)).toMatchObject({
      start: Date.parse(start),
      explanationURL: explanationUrl,
    });

    const replaces = renewalIdOf(leaf);
    const { issuers } = await own.issue([name], undefined, { replaces });
    expect(issuers[0]!.publicKey.asymmetricKeyType).toBe('ml-dsa-65');
    expectProblem(await own.newOrder([name], { replaces }), '409 alreadyReplaced ALREADY_REPLACED');
  });
});

it.each(['SIGTERM', 'SIGKILL'] as const)(
  'completes a validation that %s cut short, and allows no replay',
  async (signal) => {
    const names = [newName()];
    const order = await client.order(names);
    const { token, url } = await client.challengeOf(order.authorizations[0]);
    const spent = await client.sign(order.url);
    expect((await client.send(order.url, spent)).status).toBe(200);

    const asked = Promise.withResolvers<undefined>();
    rootline.challenges.answers.set(token, () => asked.resolve(undefined));
    const cutShort = client.post(url, {}).catch(() => undefined);
    await asked.promise;
    rootline.challenges.answers.set(token, await client.keyAuthorization(token));
    await rootline.stop(signal);
    await cutShort;
    await rootline.start();

    expect((await client.send(order.url, spent)).body.code).toBe('NONCE_INVALID');
    expect((await client.settled(url)).status).toBe('valid');
    expect((await client.finalize(order, await makeCsr(names))).body.status).toBe('valid');
  },
);
