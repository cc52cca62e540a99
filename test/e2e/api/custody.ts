import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { until } from '../../support/wait.ts';
import { admin, rootline } from './site.ts';

it('rotates the master key, after which every key opens and new ones are made', async () => {
  const before = rootline.read('master.key');
  const { generation, oldKeyFile } = await admin.rotateMasterKey();
  expect(readFileSync(oldKeyFile!, 'utf8')).toBe(before);
  expect(rootline.read('master.key')).not.toBe(before);
  await admin.rotateIssuer('composite');

  const first = await admin.listHeldKeys({ limit: 2 });
  const { items, nextCursor } = await admin.listHeldKeys({ cursor: first.nextCursor! });
  const all = [...first.items, ...items];
  expect([nextCursor, all]).toEqual([null, (await admin.listHeldKeys()).items]);
  expect(all.filter(({ state }) => state === 'damaged')).toEqual([]);
  expect(all.find(({ name }) => name === 'ca/composite-issuing-1')!.halves).toEqual([
    { algorithm: 'ml-dsa-65', place: 'store' },
    { algorithm: 'ecdsa-p256', place: 'store' },
  ]);

  const act = `"action":"master-key.rotate","subject":"master-key-${generation}"`;
  await until('the rotation is in the events tree', async () => {
    const size = Number((await (await rootline.fetch('/log/events/checkpoint')).text()).split('\n')[1]);
    return (await (await rootline.fetch(`/log/events/tile/entries/000.p/${size}`)).text()).includes(act);
  });
});
