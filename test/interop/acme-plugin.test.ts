import { expect, it } from 'vitest';
import { blockOf, shellIn } from '../support/docs.ts';
import { startExample } from '../support/plugin-example.ts';
import { until } from '../support/wait.ts';
import { installCertbot } from './drivers/certbot.ts';
import { readIssued } from './drivers/issued.ts';
import { installTlsClients, opensslVerify } from './drivers/tls-clients.ts';

it("gives certbot a certificate from the example's own CA, and revokes it", async () => {
  await installCertbot();
  await installTlsClients();
  await using stack = new AsyncDisposableStack();
  const example = await startExample(stack);
  const { sh } = shellIn(example.home, { no_proxy: '*' });
  const server = { 'localhost:8444': `localhost:${example.port}` };
  const standalone = `--standalone --http-01-address 127.0.0.1 --http-01-port ${example.http01Port}`;
  await sh(blockOf('acme-plugin.md', 'certbot', { ...server, '--standalone': standalone }));

  const live = example.path('certbot/live/shop.example.test');
  const issued = readIssued(`${live}/fullchain.pem`, `${live}/privkey.pem`);
  expect(issued.hasItsKey).toBe(true);
  expect(await opensslVerify(example.path('root.pem'), issued, 'shop.example.test')).toMatchObject({
    code: 0,
  });

  const revoking = 'revoke --cert-name shop.example.test --reason superseded --no-delete-after-revoke';
  await sh(
    blockOf('acme-plugin.md', 'certbot', {
      ...server,
      'certonly --standalone -d shop.example.test': revoking,
    }),
  );
  const event = await until('the revocation is in the trail', () =>
    example.events().find(({ type }) => type === 'certificate.revoked'),
  );
  expect(event.reason).toBe('superseded');
  expect(BigInt(`0x${event.serial}`)).toBe(BigInt(`0x${issued.leaf.serialNumber}`));
});
