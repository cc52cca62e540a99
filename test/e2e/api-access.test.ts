// Walks every route and RPC of every listener, with no credential and with each role, against access/table.ts.
import { mkdirSync } from 'node:fs';
import { ROLES } from '@rootline/contracts/api';
import { copyEmptyDatabase } from '@rootline/store/testing';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { adminOf, clientOf } from '../support/api.ts';
import { cliIn } from '../support/cli.ts';
import { Rootline } from '../support/rootline.ts';
import { diceDoors } from './access/dice.ts';
import { type Door, STRANGER } from './access/door.ts';
import { grpcDoors } from './access/grpc.ts';
import { httpDoors } from './access/http.ts';
import { TABLE } from './access/table.ts';
import { witnessDoor } from './access/witness.ts';

const opened = new AsyncDisposableStack();
let doors: Record<keyof typeof TABLE, Door>;

async function startWithEveryCredential() {
  const rootline = opened.use(
    await Rootline.prepare({ ROOTLINE_LOG_LEVEL: 'debug', ROOTLINE_LOG_READERS: 'auditors' }),
  );
  mkdirSync(rootline.path(), { mode: 0o700 });
  copyEmptyDatabase(rootline.path('postgres'));
  // `serve` by itself writes only the administrator's.
  if (!rootline.isCluster) await cliIn(rootline.home, rootline.env).ok('init');
  return rootline.start();
}

beforeAll(async () => {
  const rootline = await startWithEveryCredential();
  const admin = clientOf(rootline, adminOf(rootline));
  const keyOf = async (role: any, scope = {}) =>
    (await admin.createApiKey({ role, owner: role, ...scope })).key;
  const keys = {
    [STRANGER]: undefined,
    admin: adminOf(rootline).apiKey,
    auditor: await keyOf('auditor'),
    issuer: await keyOf('issuer', { profiles: ['hybrid'], names: { dns: ['device.test'] } }),
    signer: await keyOf('signer'),
  };
  expect(Object.keys(keys)).toEqual([STRANGER, ...ROLES]);
  doors = {
    ...(await httpDoors(rootline, keys)),
    ...(await grpcDoors(rootline, keys, opened)),
    ...(await diceDoors(opened)),
    witness: await witnessDoor(rootline.home, opened),
  };
});
afterAll(() => opened.disposeAsync());

describe.each(Object.keys(TABLE) as (keyof typeof TABLE)[])('%s', (name) => {
  it('has what the table lists, and nothing else', () => {
    expect(doors[name].served.toSorted()).toEqual(Object.keys(TABLE[name]).sort());
  });

  it.each(Object.entries(TABLE[name]))('%s is for %s', async (line, who) => {
    const { callers, admits } = doors[name];
    const admitted = [];
    for (const caller of callers) if (await admits(caller, line, who)) admitted.push(caller);
    const isForNoRole = ['nobody', 'secret', 'key', 'account'].includes(who);
    const expected = who === 'anyone' ? callers : isForNoRole ? [] : who.split(' ');
    expect(admitted.sort()).toEqual(expected.toSorted());
  });
});
