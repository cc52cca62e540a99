import { X509Certificate } from 'node:crypto';
import { parseCertificate, randomSerial } from '@rootline/x509';
import { describe, expect, it } from 'vitest';
import { Orders } from '../../src/orders/orders.ts';
import { Certificates } from '../../src/plugin/certificates.ts';
import { certificateIdOf } from '../../src/renewal/certificate-id.ts';
import { AcmeClient, until } from '../servers.ts';
import { ca, failing, FAILURES, postgres, SECRET, startPlugin } from './application.ts';

describe('the issuer', () => {
  it('gets the order, and its chain reaches the client', async () => {
    const { issue, register, obtain } = await startPlugin();
    const client = await register();
    const { leaf, issuers, order } = await obtain(client, ['A.test', 'b.test'], { profile: 'brief' });
    expect(leaf.subjectAltName).toBe('DNS:a.test, DNS:b.test');
    expect(issuers.map(({ raw }) => raw)).toEqual([Buffer.from(ca.root)]);
    expect(issue.mock.calls.map(([request]) => request)).toEqual([
      {
        idempotencyKey: order.url.split('/').at(-1),
        account: {
          id: client.kid?.split('/').at(-1),
          contacts: [],
          thumbprint: (await client.keyAuthorization('')).slice(1),
        },
        identifiers: order.identifiers,
        profile: 'brief',
        attestations: [],
        publicKey: leaf.publicKey.export({ type: 'spki', format: 'pem' }),
        csr: expect.stringContaining('BEGIN CERTIFICATE REQUEST'),
      },
    ]);
  });

  it('offers its profiles, the first by default', async () => {
    const client = await (await startPlugin()).register();
    expect(client.directory.meta.profiles).toEqual({ usual: 'The usual', brief: 'Brief' });
    expect((await client.order(['a.test'])).profile).toBe('usual');
    expect((await client.newOrder(['a.test'], { profile: 'constructor' })).body.type).toMatch(
      /:invalidProfile$/,
    );
  });

  it('is never asked for a period that is over, or that began more than an hour ago', async () => {
    const client = await (await startPlugin()).register();
    const ago = (minutes: number) => new Date(Date.now() - minutes * 60_000).toISOString();
    for (const period of [{ notAfter: ago(1) }, { notBefore: ago(61) }])
      expect((await client.newOrder(['a.test'], period)).body.code).toBe('PERIOD_FORBIDDEN');
    expect((await client.newOrder(['a.test'], { notBefore: ago(50) })).status).toBe(201);
  });

  it('ends an order by refusing', async () => {
    const { issue, register, ready, csrOf } = await startPlugin();
    issue.mockResolvedValue({ ok: false, reason: 'over quota' });
    const client = await register();
    const order = await ready(client);
    expect((await client.finalize(order, await csrOf())).status).toBe(403);
    expect(await client.read(order.url)).toMatchObject({
      status: 'invalid',
      error: { detail: 'over quota' },
    });
  });

  it.each(FAILURES)('is asked the same again if it %s', async (_, fail) => {
    const { issue, register, ready, csrOf } = await startPlugin();
    issue.mockImplementationOnce(failing(fail));
    const client = await register();
    const [order, csr] = [await ready(client), await csrOf()];
    const first = await client.finalize(order, csr);
    expect(first.status).toBe(503);
    expect(JSON.stringify(first.body)).not.toContain(SECRET);
    expect((await client.finalize(order, csr)).body.status).toBe('valid');
    expect(issue.mock.calls[1]?.[0]).toEqual(issue.mock.calls[0]?.[0]);
  });

  it('is asked once while it works, and again by the next process if that was cut short', async () => {
    const first = await startPlugin();
    first.issue.mockReturnValue(new Promise(() => undefined));
    const client = await first.register();
    const [order, csr] = [await first.ready(client), await first.csrOf()];
    const finalizing = [client.finalize(order, csr), client.finalize(order, csr)];
    await until('the issuer is asked', () => first.issue.mock.lastCall);
    await client.read(order.url);
    await first.app.close();
    await Promise.allSettled(finalizing);
    expect(first.issue).toHaveBeenCalledOnce();

    await postgres.database.query(`UPDATE acme.orders SET retry_at = now() WHERE status = 'processing'`);
    const second = await startPlugin();
    client.server = second.server;
    expect((await client.settled(order.url)).status).toBe('valid');
    expect(second.issue.mock.lastCall?.[0]).toEqual(first.issue.mock.lastCall?.[0]);
  });

  it('has a certificate withheld that does not fit, or that repeats a serial', async () => {
    const { issue, revoke, register, ready, csrOf, obtain, log } = await startPlugin();
    const [client, serial] = [await register(), randomSerial()];
    issue.mockImplementation((request) => ca.issue(request, { serial }));
    await obtain(client);
    issue.mockImplementationOnce((request) =>
      ca.issue(request, { names: [{ type: 'dns', value: 'other.test' }] }),
    );
    for (const flaw of ['other.test', 'has its serial number']) {
      const order = await ready(client);
      expect((await client.finalize(order, await csrOf())).body.code).toBe('ISSUER_ANSWER_INVALID');
      const ended = await client.read(order.url);
      expect(ended.status).toBe('invalid');
      expect(JSON.stringify(ended)).not.toContain(flaw);
      expect((await client.post(`${order.url}/certificate`)).status).toBe(404);
      expect(log.join()).toContain(flaw);
    }
    expect(revoke).not.toHaveBeenCalled();
  });
});

describe('revocation', () => {
  it('reaches the issuer once, and says whether the key signed', async () => {
    const { issue, revoke, register, obtain } = await startPlugin();
    // DER puts a zero byte before this one.
    issue.mockImplementationOnce((request) =>
      ca.issue(request, { serial: Uint8Array.of(0, 0x80, ...randomSerial()) }),
    );
    const client = await register();
    const [one, other] = [await obtain(client), await obtain(client)];
    expect((await client.revoke(one.leaf, 4)).status).toBe(200);
    expect((await client.revoke(one.leaf, 4)).body.type).toMatch(/:alreadyRevoked$/);
    expect((await other.holder.revoke(other.leaf, 1)).status).toBe(200);
    expect(revoke.mock.calls.map(([request]) => request)).toEqual(
      [
        [one.leaf, 'superseded', false],
        [other.leaf, 'keyCompromise', true],
      ].map(([leaf, reason, isByKeyHolder]) => ({
        certificate: (leaf as X509Certificate).toString(),
        serial: (leaf as X509Certificate).serialNumber.toLowerCase(),
        reason,
        isByKeyHolder,
      })),
    );
  });

  it('is acknowledged only once the issuer says that it is done', async () => {
    const { revoke, register, obtain } = await startPlugin();
    const client = await register();
    const { leaf } = await obtain(client);
    revoke.mockRejectedValueOnce(new Error(SECRET));
    expect((await client.revoke(leaf)).status).toBe(503);
    for (const result of [undefined, false]) {
      revoke.mockResolvedValueOnce(result as never);
      expect((await client.revoke(leaf)).status).toBe(503);
    }
    revoke.mockResolvedValueOnce({ ok: false, reason: 'ask the desk' });
    expect((await client.revoke(leaf)).body).toMatchObject({ status: 403, detail: 'ask the desk' });
    expect((await client.revoke(leaf)).status).toBe(200);
  });

  it('does not let the copier of a CSR call its key compromised', async () => {
    const { revoke, register, obtain, ready, csrOf } = await startPlugin();
    const [owner, copier, csr] = [await register(), await register(), await csrOf()];
    const leafOf = async (client: AcmeClient) =>
      (await client.download((await client.finalize(await ready(client), csr)).body)).leaf;
    await leafOf(owner);
    const copy = await leafOf(copier);
    expect((await copier.revoke(copy, 1)).body.code).toBe('KEY_SHARED');
    expect(revoke).not.toHaveBeenCalled();
    expect((await copier.revoke(copy, 4)).status).toBe(200);
    expect((await owner.revoke((await obtain(owner)).leaf, 1)).status).toBe(200);
  });

  it("takes the authorizer's consent for another account's certificate, and only then", async () => {
    const { authorize, revoke, register, obtain, ready } = await startPlugin();
    const [owner, stranger] = [await register(), await register()];
    const [one, other] = [await obtain(owner, ['a.test'], { profile: 'brief' }), await obtain(owner)];
    await ready(stranger);
    authorize.mockResolvedValue({ ok: false, reason: 'has left' });
    expect((await stranger.revoke(one.leaf)).body).toMatchObject({ status: 403, detail: 'has left' });
    expect(authorize.mock.lastCall?.[0]).toMatchObject({
      stage: 'revoke',
      account: { id: stranger.kid?.split('/').at(-1) },
      identifiers: one.order.identifiers,
      profile: 'brief',
    });
    expect(revoke).not.toHaveBeenCalled();
    expect((await owner.revoke(other.leaf)).status).toBe(200);
    authorize.mockResolvedValue({ ok: true });
    expect((await stranger.revoke(one.leaf)).status).toBe(200);
  });

  it('is tried until it is answered, for a certificate that came after its order had failed', async () => {
    const { issue, revoke, register, ready, csrOf, log } = await startPlugin();
    const client = await register();
    const order = await ready(client);
    const id = order.url.split('/').at(-1);
    issue.mockImplementationOnce(async (request) => {
      // As another replica leaves it, after the client has given up an authorization.
      await postgres.database.query(
        `UPDATE acme.orders SET status = 'invalid', retry_at = NULL WHERE id = $1`,
        [id],
      );
      return ca.issue(request);
    });
    revoke
      .mockImplementationOnce(async () => {
        // That replica had found no certificate, and only now calls the order done.
        await new Orders(postgres.database).markAbandoned(String(id));
        throw new Error('down');
      })
      .mockResolvedValue({ ok: false, reason: 'never' });
    expect((await client.finalize(order, await csrOf())).body.status).toBe('invalid');
    await until(
      'nothing is left to try',
      async () =>
        (await postgres.database.query('SELECT FROM acme.orders WHERE id = $1 AND retry_at IS NULL', [id]))
          .length > 0,
    );
    expect(log.join()).toContain('the issuer refused to revoke');
  });

  it('is refused to strangers, for a look-alike, and for reasons that are not theirs', async () => {
    const { revoke, register, obtain, ready, server } = await startPlugin();
    const [owner, stranger, forger] = [await register(), await register(), await AcmeClient.create(server)];
    const { leaf } = await obtain(owner);
    expect((await stranger.revoke(leaf)).body.code).toBe('NOT_OWNER');
    await ready(stranger);
    expect((await stranger.revoke(leaf, 1)).body.code).toBe('REASON_FORBIDDEN');
    expect((await owner.revoke(leaf, 2)).body.code).toBe('REASON_FORBIDDEN');
    const spki = new Uint8Array(await crypto.subtle.exportKey('spki', forger.publicKey));
    const raw = await ca.sign({ spki, serial: parseCertificate(leaf.raw).serial });
    expect((await forger.revoke({ raw })).body.code).toBe('CERTIFICATE_NOT_FOUND');
    expect(revoke).not.toHaveBeenCalled();
  });

  it('takes back the stored certificate of an order that failed', async () => {
    const first = await startPlugin();
    const { order, leaf } = await first.obtain(await first.register());
    await first.app.close();
    await postgres.database.query(
      `UPDATE acme.orders SET status = 'invalid', serial = NULL, retry_at = now() WHERE id = $1`,
      [order.url.split('/').at(-1)],
    );
    const { revoke } = await startPlugin();
    const [request] = await until('it is revoked', () => revoke.mock.lastCall);
    expect(request).toMatchObject({ certificate: leaf.toString(), reason: 'cessationOfOperation' });
  });
});

it('has renewal information until a day after a certificate expires', async () => {
  const { app, register, obtain } = await startPlugin();
  const leaf = parseCertificate((await obtain(await register())).leaf.raw);
  const id = certificateIdOf(leaf);
  async function adviceWhenExpiredFor(interval: string) {
    await postgres.database.query(
      'UPDATE acme.certificates SET not_after = now() - $2::interval WHERE id = $1',
      [id, interval],
    );
    await new Certificates(postgres.database).purge();
    return app.inject(`/pki/acme/renewal-info/${id}`);
  }
  const { start, end } = (await adviceWhenExpiredFor('23 h')).json().suggestedWindow;
  const shareOf = (time: string) => (Date.parse(time) - +leaf.notBefore) / (+leaf.notAfter - +leaf.notBefore);
  expect([start, end].map(shareOf)).toEqual([expect.closeTo(0.49), expect.closeTo(0.51)]);
  expect((await adviceWhenExpiredFor('25 h')).statusCode).toBe(404);
});
