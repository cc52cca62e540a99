import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { installCertbot } from '../interop/drivers/certbot.ts';
import { readIssued } from '../interop/drivers/issued.ts';
import { installTlsClients, opensslVerify } from '../interop/drivers/tls-clients.ts';
import { CHECKOUT } from '../support/child.ts';
import { blockOf, shellIn } from '../support/docs.ts';
import { startExample } from '../support/plugin-example.ts';
import { consumerWith } from './consumer.ts';

it("compiles the plugin's example against the installed package, where it issues to certbot", async () => {
  await installCertbot();
  await installTlsClients();
  using consumer = consumerWith({});
  const copy = join(consumer.directory, 'examples/acme-plugin');
  cpSync(join(CHECKOUT, 'examples/acme-plugin'), copy, { recursive: true });
  // What only the example's own CA needs.
  mkdirSync(join(copy, 'node_modules'));
  for (const name of ['@peculiar', 'reflect-metadata'])
    symlinkSync(join(CHECKOUT, 'node_modules', name), join(copy, 'node_modules', name));
  // That library's declarations need a browser's types. Ours are checked in libraries.test.ts.
  expect(await consumer.compile('--skipLibCheck')).toMatchObject({ code: 0, stdout: '' });

  await using stack = new AsyncDisposableStack();
  const example = await startExample(stack, {}, consumer.directory);
  await shellIn(example.home, { no_proxy: '*' }).sh(
    blockOf('acme-plugin.md', 'certbot', {
      'localhost:8444': `localhost:${example.port}`,
      '--standalone': `--standalone --http-01-address 127.0.0.1 --http-01-port ${example.http01Port}`,
    }),
  );
  const live = example.path('certbot/live/shop.example.test');
  const issued = readIssued(`${live}/fullchain.pem`, `${live}/privkey.pem`);
  expect(await opensslVerify(example.path('root.pem'), issued, 'shop.example.test')).toMatchObject({
    code: 0,
  });
});
