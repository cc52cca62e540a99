/* oxlint-disable @nx/enforce-module-boundaries -- The chart's tests share the mock of the API with these. */
import { mkdtempDisposableSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ApiServer } from '../../../../../test/support/kubernetes-api.ts';
import { KubernetesApi } from './api.ts';

it.each(['utf8', 'utf16le'] as const)(
  "reads a service account's files in %s with a BOM, CRLF and trailing spaces",
  async (encoding) => {
    await using server = await ApiServer.start();
    using account = mkdtempDisposableSync(join(tmpdir(), 'rootline-account-'));
    for (const [name, text] of Object.entries(server.accountFiles))
      writeFileSync(join(account.path, name), `\uFEFF${text}\n`.replaceAll('\n', '  \r\n'), encoding);

    using api = new KubernetesApi(server.env, account.path);
    await api.put('ConfigMap', { metadata: { name: 'trust' } });
    expect(await api.get('ConfigMap', 'trust')).toMatchObject({ metadata: { name: 'trust' } });
  },
);
