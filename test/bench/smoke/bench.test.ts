import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { certificateChecker } from '../check.ts';
import { AcmeClient } from '../../support/acme-client.ts';
import { CHECKOUT, run } from '../../support/child.ts';
import { makeCsr } from '../../support/csr.ts';
import { auditLog } from '../../support/log-reader.ts';
import { freePort } from '../../support/ports.ts';
import { Rootline } from '../../support/rootline.ts';

let peer: Rootline;
let issued: { pem: string; csr: Buffer<ArrayBuffer> };
beforeAll(async () => {
  peer = await Rootline.start();
  const csr = await makeCsr(['localhost']);
  issued = { csr, pem: (await (await AcmeClient.register(peer)).issue(['localhost'], csr)).pem };
  await peer.challenges.close();
});
afterAll(() => peer?.[Symbol.asyncDispose]());

async function bench(http01Port: number, ...args: string[]) {
  const { code, stdout, stderr } = await run(process.execPath, [
    join(CHECKOUT, 'test/bench/main.ts'),
    ...['--json', '--no-caddy', '--clients', '2', '--count', '5', '--idle-seconds', '0'],
    ...['--directory', peer.endpoints.acme, '--ca-file', peer.path('root.pem'), '--name', 'peer'],
    ...['--http01-port', String(http01Port), ...args],
  ]);
  expect(stdout, stderr).not.toBe('');
  return { code, report: JSON.parse(stdout) };
}

describe('the benchmark', () => {
  it('counts the certificates of its own server, of the floor and of a given directory', async () => {
    const before = await auditLog(peer);
    const { code, report } = await bench(peer.challenges.port, '--warm-up', '2', '--floor');

    expect(report).toMatchObject({
      failed: 0,
      servers: ['Rootline', 'Floor', 'peer'].map((name) => ({ name, attempted: 5, certificates: 5 })),
      ratios: [{ name: 'Rootline / Floor' }, { name: 'Rootline / peer' }],
    });
    expect(code).toBe(0);
    expect((await auditLog(peer)).entries.length - before.entries.length).toBe(2 + 5);
  });

  it('reports flows that fail, and exits 1', async () => {
    const { code, report } = await bench(await freePort(), '--warm-up', '0', '--no-rootline');
    expect(report).toMatchObject({ failed: 5, servers: [{ attempted: 5, certificates: 0 }] });
    expect(code).toBe(1);
  });

  it('counts no certificate that is repeated, or has the wrong name, key, time or root', async () => {
    const check = certificateChecker({ root: peer.read('root.pem') });
    const { pem, csr } = issued;
    const subscriber = { domain: 'localhost', csr };
    const otherCsr = await makeCsr(['localhost']);
    const now = new Date();

    expect(() => check(pem, { ...subscriber, domain: 'other.localhost' }, now)).toThrow('another name');
    expect(() => check(pem, { ...subscriber, csr: otherCsr }, now)).toThrow('another key');
    expect(() => check(pem, subscriber, new Date(0))).toThrow('not valid');
    expect(() => check(pem + pem, subscriber, now)).toThrow('signature');
    expect(() => certificateChecker({ root: pem })(pem, subscriber, now)).toThrow('root');
    check(pem, subscriber, now);
    expect(() => check(pem, subscriber, now)).toThrow('repeated');
  });
});
