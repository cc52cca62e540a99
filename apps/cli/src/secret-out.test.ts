import { mkdtempDisposableSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startTestServer } from '@rootline/platform/testing/https';
import { expect, it } from 'vitest';
import { refusal } from '../test/fixtures.ts';
import * as externalKeys from './acme-key/keys.ts';
import * as apiKeys from './api-key/create.ts';
import * as tickets from './device/tickets.ts';

it.each([
  ['/keys', apiKeys.create, { role: 'auditor', owner: 'pay' }],
  ['/acme/external-keys', externalKeys.create, { owner: 'pay', allow: ['dns:a.test'] }],
  ['/devices/tickets', tickets.create, { kind: 'token' }],
])('revokes one of %s whose secret cannot be written', async (path, create, flags) => {
  const asked: unknown[] = [];
  using server = await startTestServer(({ url }, response) => {
    asked.push(url);
    response.end(JSON.stringify({ id: '7', key: 'hunter2', secret: 'hunter2' }));
  });
  using home = mkdtempDisposableSync(join(tmpdir(), 'rootline-test-'));
  const [root, apiKeyFile, out] = ['root.pem', 'admin.key', 'missing/secret'].map((name) =>
    join(home.path, name),
  );
  writeFileSync(root!, server.roots);
  writeFileSync(apiKeyFile!, 'key');

  await expect(create({ ...flags, url: server.url, root, apiKeyFile, out } as never)).rejects.toEqual(
    refusal('FILE_UNWRITABLE'),
  );
  expect(asked).toEqual([`/api/v1${path}`, `/api/v1${path}/7/revoke`]);
});
