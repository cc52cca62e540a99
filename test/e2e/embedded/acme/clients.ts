import 'reflect-metadata';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as x509 from '@peculiar/x509';
import { describe, expect, it } from 'vitest';
import { errorType, expectProblem, linksOf, renewalIdOf } from '../../../support/acme-checks.ts';
import { AcmeClient } from '../../../support/acme-client.ts';
import { CHECKOUT } from '../../../support/child.ts';
import { makeCsr } from '../../../support/csr.ts';
import { client, dns, newAccount, newExternalKey, newKey, newName, rootline, site } from './site.ts';

const NO_ACCOUNT = '400 accountDoesNotExist ACCOUNT_NOT_FOUND';

async function published(type?: string) {
  const name = newName();
  const order = await client.order([name]);
  const [authorization] = order.authorizations;
  return { name, order, authorization, ...(await site.publish(client, authorization, type)) };
}

async function finalize(names: string[], csr: Uint8Array) {
  return client.finalize(await client.readyOrder(names), csr);
}

describe('where real clients have tripped', () => {
  it('1 uacme: a probe finds no account and makes none, before any other rule', async () => {
    const own = await AcmeClient.create(site.under('team'));
    const probe = { onlyReturnExisting: true, contact: ['tel:1'], externalAccountBinding: 1 };
    expectProblem(await own.newAccount(probe), NO_ACCOUNT);
    own.directory = client.directory;
    expectProblem(await own.newAccount({ onlyReturnExisting: true }), NO_ACCOUNT);
    expect((await own.newAccount()).status).toBe(201);
  });

  it('2 cert-manager: a known key gets its account, whatever has become of its binding', async () => {
    const key = await newExternalKey();
    const own = await AcmeClient.register(rootline, undefined, key);
    const [kid, account] = [own.kid, await own.read(own.kid!)];
    for (const externalAccountBinding of [await own.binding(key), { broken: true }]) {
      const answer = await own.newAccount({ externalAccountBinding });
      expect([answer.status, answer.headers.get('location'), answer.body]).toEqual([200, kid, account]);
    }
    expect(account.status).toBe('valid');
  });

  it('3 cert-manager, acme.sh: a secret is 32 bytes in base64url', async () => {
    const { secret } = await newExternalKey();
    expect(secret).toMatch(/^[\w-]{43}$/);
    expect(Buffer.from(secret, 'base64url').toString('base64url')).toBe(secret);
  });

  it('4 cert-manager, Certes: without terms no agreement is needed, and there is a meta', async () => {
    expect(client.directory.meta).toBeTypeOf('object');
    expect(client.directory.meta).not.toHaveProperty('termsOfService');
    const unset = {
      termsOfServiceAgreed: null,
      contact: null,
      onlyReturnExisting: null,
      externalAccountBinding: null,
    };
    for (const payload of [
      {},
      { termsOfServiceAgreed: false },
      { termsOfServiceAgreed: true, more: 1 },
      unset,
    ])
      expect((await (await newKey()).newAccount(payload)).status).toBe(201);
  });

  it('5 dehydrated: a home-made kid is refused with the right form', async () => {
    const at = client.kid!.lastIndexOf('/');
    expect((await client.post(client.kid!, {})).headers.get('location')).toBe(client.kid);
    for (const kid of [client.directory.newAccount + client.kid!.slice(at), '']) {
      const answer = await client.post(client.kid!, undefined, { kid });
      expectProblem(answer, NO_ACCOUNT);
      expect(answer.body.detail).toContain(client.kid!.slice(0, at));
    }
  });

  it('6 Traefik: an account from before a reset or a move does not exist', async () => {
    const identifiers = [{ type: 'dns', value: newName() }];
    const forgotten = client.kid!.replace(/[^/]+$/, (id) => 'A'.repeat(id.length));
    for (const kid of [forgotten, client.kid!.replace(rootline.url, 'https://old.test')])
      expectProblem(await client.post(client.directory.newOrder, { identifiers }, { kid }), NO_ACCOUNT);
  });

  it('7 any behind a proxy, Ruby acme-client: the Host header decides no URL', async () => {
    for (const host of ['localhost:443', 'internal.test:8443']) {
      const own = await AcmeClient.register(site.direct({ host }));
      expect(own.directory).toEqual(client.directory);
      expect((await own.order([newName()])).finalize).toContain(`${rootline.url}/acme/`);
    }
  });

  it('8 nginx-acme: every answer to a POST has a fresh nonce, and that of badNonce works', async () => {
    const { kid } = client;
    const stale = await client.send(kid!, await client.sign(kid!, undefined, { nonce: 'AAAA' }));
    expectProblem(stale, '400 badNonce NONCE_INVALID');
    const answers = [
      stale,
      await client.send(
        kid!,
        await client.sign(kid!, undefined, { nonce: stale.headers.get('replay-nonce') }),
      ),
      await client.send(kid!, ''),
      await client.send(kid!, '{}', { 'content-type': 'text/plain' }),
      await client.post(`${rootline.url}/acme/nothing`),
      await client.post(`${client.directory.renewalInfo}/AA.AA`),
    ];
    expect(answers.map(({ status }) => status)).toEqual([400, 200, 400, 415, 404, 404]);
    expect(new Set(answers.flatMap(({ headers }) => headers.get('replay-nonce') ?? [])).size).toBe(6);
  });

  it('9 lego, acme.sh: newNonce answers HEAD and GET, and the directory HEAD', async () => {
    for (const [url, method, status] of [
      [client.directory.newNonce, 'HEAD', 200],
      [client.directory.newNonce, 'GET', 204],
      [rootline.endpoints.acme, 'HEAD', 200],
    ]) {
      const { status: answered, headers } = await rootline.fetch(url, { method });
      expect([answered, headers.get('cache-control')]).toEqual([status, 'no-store']);
      const jws = await client.sign(client.kid!, undefined, { nonce: headers.get('replay-nonce') });
      expect((await client.send(client.kid!, jws)).status).toBe(200);
    }
  });

  it('10 Apple, acme.sh: a signature may lack the leading zero of r or s', async () => {
    for (const at of [0, 32]) {
      const jws = await client.sign(client.kid!);
      const input = Buffer.from(`${jws.protected}.${jws.payload}`);
      let signature;
      do
        signature = [
          ...new Uint8Array(
            await crypto.subtle.sign({ name: 'ECDSA', hash: 'SHA-256' }, client.privateKey, input),
          ),
        ];
      while (signature[at] !== 0 || signature[63] === 0);
      const send = (bytes: number[]) =>
        client.send(client.kid!, { ...jws, signature: Buffer.from(bytes).toString('base64url') });
      expectProblem(await send(signature.slice(0, 63)), '400 malformed JWS_SIGNATURE_INVALID');
      expect((await send(signature.toSpliced(at, 1))).status).toBe(200);
    }
  });

  it('11 certbot: the members of a challenge payload are ignored', async () => {
    const { url } = await published();
    await client.post(url, { resource: 'challenge', type: 'dns-01', keyAuthorization: 'wrong' });
    expect(await client.settled(url)).toMatchObject({ type: 'http-01', status: 'valid' });
  });

  it('12 any that polls a challenge: a read starts nothing, and a repeat changes nothing', async () => {
    const { name, token, url } = await published();
    expect([(await client.read(url)).status, (await client.read(url)).status]).toEqual([
      'pending',
      'pending',
    ]);
    expect(dns.asked).not.toContain(name);
    const passed = await client.validate(url);
    rootline.challenges.answers.delete(token);
    expect([passed.status, await client.validate(url), await client.read(url)]).toEqual([
      'valid',
      passed,
      passed,
    ]);
  });

  it('13 lego, Traefik: a challenge links up to its authorization', async () => {
    const { authorization, url } = await published();
    expect(authorization).toMatch(/^https:\/\//);
    for (const payload of [undefined, {}, {}])
      expect(linksOf(await client.post(url, payload), 'up')).toEqual([authorization]);
  });

  it('14 win-acme, acme.sh, lego: the answer to a challenge can already be final', async () => {
    // On a busy machine, a single one may well be "processing".
    const statuses = [];
    for (let round = 0; round < 5; round++)
      statuses.push((await client.post((await published()).url, {})).body.status);
    expect(statuses).toContain('valid');
  });

  it('15 certbot, Caddy: after a few tries, challenge, authorization and order are invalid', async () => {
    const { order, authorization, token, url } = await published();
    let tries = 0;
    rootline.challenges.answers.set(token, ({ socket }) => (tries++, socket.destroy()));
    const failed = await client.validate(url);
    expect(failed).toMatchObject({ status: 'invalid', error: { type: errorType('connection') } });
    expect(await client.read(authorization)).toMatchObject({ status: 'invalid', challenges: [failed] });
    expect((await client.read(order.url)).status).toBe('invalid');
    expect(tries).toBe(3);
  });

  it('16 any using dns-01: one of several values is enough, in pieces, and none is cached', async () => {
    const name = newName();
    const record = `_acme-challenge.${name}`;
    dns.txt.set(
      record,
      Array.from({ length: 20 }, (_, number) => `stale-${number}`.padEnd(43, 'x')),
    );
    for (const authorization of (await client.order([name, `*.${name}`])).authorizations) {
      const { url } = await site.publish(client, authorization, 'dns-01');
      const value = dns.txt.get(record)!.pop() as string;
      dns.txt.get(record)!.splice(15, 0, [value.slice(0, 10), value.slice(10)]);
      expect((await client.validate(url)).status).toBe('valid');
    }
  });

  it('17 cert-manager, az-acme: a reused authorization is listed, with the challenge that passed', async () => {
    const { name, authorization, url } = await published('tls-alpn-01');
    const passed = await client.validate(url);
    expect((await client.issue([name])).order.authorizations).toEqual([authorization]);
    expect(await client.read(authorization)).toMatchObject({ status: 'valid', challenges: [passed] });
    expect(passed).toMatchObject({ type: 'tls-alpn-01', status: 'valid', validated: expect.any(String) });
  });

  it('18 Ansible, certbot, lego: an authorization can be deactivated, and is never reused', async () => {
    const name = newName();
    const [url] = (await client.readyOrder([name])).authorizations;
    const body = { status: 'deactivated', identifier: { type: 'dns', value: name } };
    for (const payload of [{ status: 'deactivated' }, { status: 'deactivated', resource: 'authz' }])
      expect(await client.post(url, payload)).toMatchObject({ status: 200, body });
    const next = await client.order([name]);
    expect([next.status, next.authorizations.includes(url)]).toEqual(['pending', false]);
  });

  it('19 acme.sh, x/crypto/acme, mod_md: finalize answers 200 with the order and its Location', async () => {
    const names = [newName()];
    const order = await client.readyOrder(names);
    const { status, headers, body } = await client.finalize(order, await makeCsr(names));
    expect([status, headers.get('location'), body]).toEqual([200, order.url, await client.read(order.url)]);
  });

  it('20 cert-manager: finalize leaves the order valid or invalid, and not processing', async () => {
    const names = [newName()];
    const [first, second] = [await client.readyOrder(names), await client.order(names)];
    const { body } = await client.finalize(first, await makeCsr(names));
    expect(body).toMatchObject({ status: 'valid', certificate: expect.any(String) });
    dns.caa.set(names[0]!, [[0, 'issue', ';']]);
    await client.finalize(second, await makeCsr(names));
    expect(await client.read(second.url)).toMatchObject({
      status: 'invalid',
      error: { type: errorType('caa') },
    });
  });

  it('21 acme.sh, getssl: JSON has a member on each line, in a stable order, with plain slashes', async () => {
    const read = async () => (await rootline.fetch(rootline.endpoints.acme)).text();
    const text = await read();
    for (const name of ['newNonce', 'newAccount', 'newOrder', 'revokeCert', 'keyChange', 'renewalInfo'])
      expect(text).toContain(`\n  "${name}": "${client.directory[name]}",\n`);
    expect(await read()).toBe(text);

    const { url } = await client.order([newName()]);
    const headers = { 'content-type': 'application/jose+json' };
    const order = await rootline.fetch(url, {
      method: 'POST',
      headers,
      body: JSON.stringify(await client.sign(url)),
    });
    expect(await order.text()).toContain(`"finalize": "${url}/finalize"`);
  });

  it('22 hand-made CSRs, simple-acme, nginx-acme: the names are the set of CN and SANs', async () => {
    const [a, b] = [newName(), newName()];
    for (const [ordered, subject, altNames, status] of [
      [[a], `CN=${a}`, [], 200],
      [[a], [{ CN: [''] }], [a], 200],
      [[a], '', [a], 200],
      [[a, b], `CN=${b.toUpperCase()}`, [a], 200],
      [[a, b], `CN=${a}`, [b, a.toUpperCase(), b], 200],
      [[a], `CN=${b}`, [a], 400],
      [[a, b], `CN=${a}`, [a], 400],
    ] as [string[], any, string[], number][]) {
      const answer = await finalize(ordered, await makeCsr(altNames, { subject }));
      if (status === 400) expectProblem(answer, '400 badCSR CSR_REFUSED');
      else {
        const { subjectAltName } = (await client.download(answer.body)).leaf;
        expect(subjectAltName!.split(', ').sort()).toEqual(ordered.map((name) => `DNS:${name}`).sort());
      }
    }
  });

  it('23 acme.sh, cert-manager: an address in the CN is an ip identifier, and never a dns one', async () => {
    const { body } = await finalize(['127.0.0.1'], await makeCsr([], { subject: 'CN=127.0.0.1' }));
    expect((await client.download(body)).leaf.subjectAltName).toBe('IP Address:127.0.0.1');
    for (const value of ['127.0.0.1', '::1']) {
      const answer = await client.newOrder([], { identifiers: [{ type: 'dns', value }] });
      expectProblem(answer, '400 rejectedIdentifier NAME_INVALID');
    }
  });

  it('24 Proxmox: CA:FALSE is accepted, CA:TRUE is refused, and no extension is copied', async () => {
    const names = [newName()];
    const foreign = new x509.Extension('1.3.6.1.4.1.32473.1', false, Uint8Array.of(5, 0));
    const asking = async (isCa: boolean) =>
      finalize(
        names,
        await makeCsr(names, { extensions: [new x509.BasicConstraintsExtension(isCa), foreign] }),
      );
    expectProblem(await asking(true), '400 badCSR CSR_REFUSED');
    const { leaf } = await client.download((await asking(false)).body);
    expect([leaf.ca, new x509.X509Certificate(leaf.raw).getExtension(foreign.type)]).toEqual([false, null]);
  });

  it('25 certbot: the chain is the leaf and its issuer, in strict PEM', async () => {
    const name = newName();
    const { pem, leaf, issuers } = await client.issue([name]);
    expect(pem).toMatch(
      /^(-----BEGIN CERTIFICATE-----\n([A-Za-z\d+/]{64}\n)*[A-Za-z\d+/=]{1,64}\n-----END CERTIFICATE-----\n){2}$/,
    );
    expect([leaf.checkHost(name), leaf.verify(issuers[0]!.publicKey)]).toEqual([name, true]);
  });

  it('26 ejabberd, mod_md: the media type of a chain has no charset', async () => {
    const { headers } = await client.post((await client.issue([newName()])).order.certificate);
    expect(headers.get('content-type')).toBe('application/pem-certificate-chain');
  });

  it('27 lego, Caddy, acme.sh: "replaces" from another account or CA is ignored', async () => {
    const names = [newName()];
    const earlier = await newAccount();
    const id = renewalIdOf((await earlier.issue(names)).leaf);
    for (const replaces of [id, id, 'aYhba4dGQEHhs3uEe6CuLN4ByNQ.AIdlQyE']) {
      const { order } = await client.issue(names, undefined, { replaces });
      expect([order.status, order.replaces]).toEqual(['valid', undefined]);
    }
    expect((await earlier.order(names, { replaces: id })).replaces).toBe(id);
    expectProblem(await earlier.newOrder(names, { replaces: id }), '409 alreadyReplaced ALREADY_REPLACED');
  });

  it('28 Traefik: a profile states its lifetime, and the manual names certificatesDuration', () => {
    expect(client.directory.meta.profiles.short).toContain('valid for 6d');
    expect(readFileSync(join(CHECKOUT, 'docs/acme.md'), 'utf8')).toContain('certificatesDuration');
  });

  it("29 Apple: a device that cannot attest finds the reason in its challenge's error", async () => {
    const own = await newAccount();
    const order = await own.order([], {
      identifiers: [{ type: 'permanent-identifier', value: 'C02XL0GZJGH5' }],
    });
    const { url } = await own.challengeOf(order.authorizations[0], 'device-attest-01');
    expect(await own.validate(url)).toMatchObject({
      status: 'invalid',
      error: {
        type: 'urn:ietf:params:acme:error:badAttestationStatement',
        detail: expect.stringContaining('unable to attest'),
      },
    });
  });
});
