// Go's age and GNU tar open a backup, and Debian's PostgreSQL 15 takes it from the embedded 18.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { POSTGRES_BIN } from '../cluster/install-tools.ts';
import { createOutsideCa } from '../cluster/outside-ca.ts';
import { Postgres } from '../cluster/postgres.ts';
import { AcmeClient } from '../support/acme-client.ts';
import { cliIn } from '../support/cli.ts';
import { blockOf, shellIn } from '../support/docs.ts';
import { Rootline } from '../support/rootline.ts';
import { debianCommand, goProgram } from '../support/tools.ts';

const rootline = await Rootline.prepare();
const { home, env } = rootline;
const { sh } = shellIn(home, env);
const cli = cliIn(home, env);
let age: string;
let postgres: Postgres;

beforeAll(async () => {
  age = await goProgram(join(import.meta.dirname, 'age'), 'filippo.io/age/cmd/age');
  await debianCommand(join(POSTGRES_BIN, 'postgres'), 'postgresql-15');
  postgres = await Postgres.create(home, await createOutsideCa(home));
  await Promise.all([rootline.start(), sh(blockOf('backup.md', 'key'))]);
});
afterAll(async () => {
  await rootline.stop();
  await postgres?.stop();
  await rootline[Symbol.asyncDispose]();
});

it('streams a backup that age and tar open, and reads one that age has encrypted', async () => {
  const names = await sh(
    `rootline backup --recipient backup.pub --out - | ${age} -d -i backup.key | tee plain.tar | tar tf -`,
  );
  expect(names.split('\n')).toEqual(expect.arrayContaining(['manifest.json', 'ca/certificates/00000000']));
  expect(names).not.toMatch(/nonce|jobs/);
  const { masterKey } = JSON.parse(await sh('tar xOf plain.tar manifest.json'));
  expect(masterKey.secret).toBe(rootline.read('master.key').trim());

  const checked = await sh(
    `${age} -R backup.pub plain.tar | rootline restore - --identity backup.key --check --json`,
  );
  expect(JSON.parse(checked)).toMatchObject({ hasMasterKey: true });
});

it('moves an embedded installation to an external PostgreSQL, with the same log', async () => {
  const client = await AcmeClient.register(rootline);
  await client.issue();
  await cli.ok('log audit --state audit.json');
  const trust = rootline.read('trust.json');
  await rootline.stop();

  await cli.ok('backup --recipient backup.pub --out stopped.age');
  await cliIn(home, { ...env, ROOTLINE_DATABASE_URL: postgres.url() }).refused(
    `restore stopped.age --identity backup.key --recover ${rootline.path('root.pem')}`,
    2,
    /this is a move, which recovers nothing/,
  );

  const move = blockOf('backup.md', 'move', {
    'postgres://db.example.internal/rootline': `'${postgres.url()}'`,
  });
  expect(await sh(move)).toMatch(/The backup is current/);
  await cli.refused('serve', 1, /has moved this installation/);

  await rootline.start({ ROOTLINE_DATABASE_URL: postgres.url() });
  const { leaf } = await client.issue();
  expect(
    await postgres.query('SELECT FROM ca.certificates WHERE serial = $1', [leaf.serialNumber.toLowerCase()]),
  ).toHaveLength(1);
  expect(rootline.read('trust.json')).toBe(trust);
  expect(await cli.json('log audit --state audit.json')).toMatchObject({ status: 'sound' });
});

it('moves back under a passphrase, and closes the external database', async () => {
  writeFileSync(join(home, 'passphrase.txt'), 'a long passphrase, as Notepad saves it\r\n');
  writeFileSync(join(home, 'old.url'), `${postgres.url()}\n`);
  const external = cliIn(home, { ...env, ROOTLINE_DATABASE_URL: postgres.url() });
  const back = cliIn(home, { ...env, ROOTLINE_DATA_DIR: join(home, 'back') });
  await rootline.stop();
  await external.ok('backup --passphrase-file passphrase.txt --out back.age');

  expect(
    await back.json('restore back.age --passphrase-file passphrase.txt --replaces old.url'),
  ).toMatchObject({ isCurrent: true });
  expect(readFileSync(join(home, 'back/trust.json'), 'utf8')).toBe(rootline.read('trust.json'));
  await external.refused('serve', 1, /has moved this installation/);
});
