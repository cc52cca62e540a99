import { existsSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { AcmeClient } from '../support/acme-client.ts';
import { makeCsr } from '../support/csr.ts';
import { auditLog, readCheckpoint } from '../support/log-reader.ts';
import { Rootline } from '../support/rootline.ts';

describe('a restart', () => {
  it('keeps the CA, the log, accounts, orders and spent nonces', async () => {
    await using rootline = await Rootline.start();
    const client = await AcmeClient.register(rootline);
    const issued = await client.issue();
    const ready = await client.readyOrder(['later.localhost']);
    const spent = await client.sign(issued.order.url);
    expect((await client.send(issued.order.url, spent)).status).toBe(200);
    const before = { trust: rootline.read('trust.json'), checkpoint: await readCheckpoint(rootline) };

    expect(await rootline.stop()).toBe(0);
    expect(existsSync(rootline.path('postgres/postmaster.pid'))).toBe(false);
    expect(existsSync(rootline.path('endpoints.json'))).toBe(false);
    await rootline.start();

    expect(rootline.read('trust.json')).toBe(before.trust);
    expect((await client.send(issued.order.url, spent)).body.type).toMatch(/:badNonce$/);
    expect((await client.download(issued.order)).pem).toBe(issued.pem);
    const { leaf } = await client.download(
      (await client.finalize(ready, await makeCsr(['later.localhost']))).body,
    );
    const log = await auditLog(rootline);
    expect(log.extends(before.checkpoint)).toBe(true);
    expect([log.count(issued.leaf.raw), log.count(leaf.raw)]).toEqual([1, 1]);
  });
});
