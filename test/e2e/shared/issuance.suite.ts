import { createHash, X509Certificate } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { AcmeClient } from '../../support/acme-client.ts';
import { auditLog, readCheckpoint } from '../../support/log-reader.ts';
import { rootline } from './installation.ts';

describe('a first certificate', () => {
  it('chains to root.pem', async () => {
    const { leaf, issuers } = await (
      await AcmeClient.register(rootline)
    ).issue(['a.localhost', 'b.localhost']);
    const root = new X509Certificate(rootline.read('root.pem'));

    expect(leaf.subjectAltName).toBe('DNS:a.localhost, DNS:b.localhost');
    expect(issuers).toHaveLength(1);
    expect(leaf.checkIssued(issuers[0]!) && leaf.verify(issuers[0]!.publicKey)).toBe(true);
    expect(issuers[0]!.checkIssued(root) && issuers[0]!.verify(root.publicKey)).toBe(true);
  });

  it('is logged with its chain, whose certificates are logged and served too', async () => {
    const { leaf, issuers } = await (await AcmeClient.register(rootline)).issue();
    const chain = [issuers[0]!.raw, new X509Certificate(rootline.read('root.pem')).raw];
    const log = await auditLog(rootline);

    const entry = log.entries.find(({ certificate }) => certificate.equals(leaf.raw))!;
    expect(entry.chain).toEqual(chain.map((der) => createHash('sha256').update(der).digest('hex')));
    for (const [position, der] of chain.entries()) {
      const response = await rootline.fetch(`${rootline.endpoints.log}issuer/${entry.chain[position]}`);
      expect(response.headers.get('content-type')).toBe('application/pkix-cert');
      expect(Buffer.from(await response.arrayBuffer())).toEqual(der);
      expect(log.count(der)).toBe(1);
    }
  });
});

describe('many clients at once', () => {
  it('each find their certificate under the checkpoint of the moment they get it', async () => {
    const received = await Promise.all(
      Array.from({ length: 16 }, async (_, number) => {
        const client = await AcmeClient.register(rootline);
        const results = [];
        // Enough to fill a tile and begin the next.
        for (let round = 0; round < 17; round++) {
          const { leaf } = await client.issue([`host-${number}.localhost`]);
          results.push({ leaf, checkpoint: await readCheckpoint(rootline) });
        }
        return results;
      }),
    );

    const log = await auditLog(rootline);
    for (const { leaf, checkpoint } of received.flat()) {
      const indexes = log.entries
        .filter(({ certificate }) => certificate.equals(leaf.raw))
        .map(({ index }) => index);
      expect(indexes).toHaveLength(1);
      expect(indexes[0]).toBeLessThan(checkpoint.size);
      expect(log.extends(checkpoint)).toBe(true);
    }
    expect(new Set(received.flat().map(({ leaf }) => leaf.serialNumber)).size).toBe(16 * 17);
  });
});
