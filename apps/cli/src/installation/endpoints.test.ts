import { mkdtempDisposableSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { refusal } from '../../test/fixtures.ts';
import { replay } from '../events/replay.ts';
import { accountUrl } from '../signing/urls.ts';

it.each(['{', 'null', '{"signing":1,"kafka":2}'])('explains an endpoints.json of %s', async (content) => {
  using home = mkdtempDisposableSync(join(tmpdir(), 'rootline-test-'));
  writeFileSync(join(home.path, 'endpoints.json'), content);
  const flags = { dataDir: home.path, json: false };

  await expect(accountUrl(flags, 'shop')).rejects.toEqual(refusal('UNAVAILABLE'));
  await expect(replay(flags)).rejects.toEqual(refusal('SETTING_INVALID', /No Kafka is known/));
});
