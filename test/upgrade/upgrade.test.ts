// An earlier commit fills an installation through its public surface, and today's code takes it over.
import { globSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { AcmeClient } from '../support/acme-client.ts';
import { CHECKOUT, ROOTLINE } from '../support/child.ts';
import { cliIn } from '../support/cli.ts';
import { Rootline } from '../support/rootline.ts';
import { until } from '../support/wait.ts';
import { EARLIER_COMMITS, installCommit } from './earlier.ts';

type Cli = ReturnType<typeof cliIn>;

const LISTINGS = [
  'cert list --all',
  'issuer list',
  'key list',
  'api-key list',
  'acme-key list',
  'device list',
  'device ticket list',
  'signing account list',
  'signing key list',
  'signing signature list',
];

const migrationsIn = (cwd: string) =>
  globSync(['apps/*/prisma/migrations/*.sql', 'libs/*/migrations/*.sql'], { cwd }).sort();

async function listAll(cli: Cli) {
  const listed: Record<string, unknown> = {};
  for (const command of LISTINGS) listed[command] = await cli.json(command);
  // Each start gets a certificate for HTTPS.
  const { items } = listed['cert list --all'] as { items: { owner: string }[] };
  return { ...listed, 'cert list --all': items.filter(({ owner }) => owner !== 'gateway') };
}

async function fill(cli: Cli, home: string) {
  const save = async (file: string, line: string) => writeFileSync(join(home, file), await cli.ok(line));
  await save('pq.csr', 'csr create --type ml-dsa-65 --key-out pq.key pq.example.internal');
  await save('gone.csr', 'csr create --type ecdsa-p256 --key-out gone.key gone.example.internal');
  await save('pq.pem', 'cert issue --csr pq.csr --profile ml-dsa --idempotency-key first');
  await save('gone.pem', 'cert issue --csr gone.csr');
  await cli.ok('cert revoke --key gone.key --reason keyCompromise');
  await cli.ok('api-key create --role auditor --owner audits --out auditor.key');
  await cli.ok('acme-key create --owner web --allow dns:*.example.internal');
  await cli.ok('device import -', 'serial,name\nC02XL0GWJGH5,Zoë’s laptop\n');
  await cli.ok('device ticket create');
  await cli.ok('sign pq.pem --out pq.bundle');
  await until('the events are logged', async () => (await cli.ok('log events')).includes('ticket'));
  await cli.ok('log audit --state audit.json');
}

describe.each(EARLIER_COMMITS)('data that %s wrote', (commit) => {
  let rootline: Rootline;
  let earlier: Awaited<ReturnType<typeof installCommit>>;
  let account: AcmeClient;
  let listed: Record<string, unknown>;
  let published: string[];
  const cli = (command = ROOTLINE, env = {}) => cliIn(rootline.home, { ...rootline.env, ...env }, command);
  const publicFiles = () => ['root.pem', 'roots.pem', 'trust.json'].map((name) => rootline.read(name));

  beforeAll(async () => {
    rootline = await Rootline.prepare();
    earlier = await installCommit(commit);
    rootline.command = earlier.command;
    await rootline.start();
    account = await AcmeClient.register(rootline);
    await account.issue();
    await fill(cli(earlier.command), rootline.home);
    [listed, published] = [await listAll(cli(earlier.command)), publicFiles()];
    await rootline.stop();
    if (earlier.hasBackups) {
      const recipient = (await cli(earlier.command).ok('backup-key --out backup.key')).trim();
      await cli(earlier.command).ok(`backup --recipient ${recipient} --out earlier.age`);
      const elsewhere = cli(ROOTLINE, { ROOTLINE_DATA_DIR: join(rootline.home, 'restored') });
      await elsewhere.ok('restore earlier.age --identity backup.key');
    }
    rootline.command = ROOTLINE;
    await rootline.start();
  });
  afterAll(() => rootline[Symbol.asyncDispose]());

  it('keeps its roots and its log', async () => {
    expect(publicFiles().slice(0, 2)).toEqual(published.slice(0, 2));
    expect(JSON.parse(publicFiles()[2]!)).toMatchObject(JSON.parse(published[2]!));
    expect(await cli().json('log audit --state audit.json')).toMatchObject({ status: 'sound' });
  });

  it("is listed whole, also by that commit's command", async () => {
    const now = await listAll(cli(earlier.command));
    expect(now).toMatchObject(listed);
    expect(JSON.stringify(now)).toMatch(/gone\.example\.internal.*Zoë’s laptop/);
  });

  it('keeps certificates good or revoked, and a compromised key blocked', async () => {
    const verify = (file: string) => `cert verify ${file} --root ${rootline.path('roots.pem')} --fetch-crls`;
    await cli().ok(verify('pq.pem'));
    await cli().refused(verify('gone.pem'), 1, /revoked/);
    await cli().refused('cert issue --csr gone.csr', 1, /compromised/);
    await cli().ok('verify pq.pem --bundle pq.bundle');
  });

  it('goes on working for its accounts, keys and repeated requests', async () => {
    await account.issue();
    await cli().ok('sign gone.pem --out gone.bundle');
    await cli().ok('cert list --api-key-file auditor.key');
    const again = await cli().ok('cert issue --csr pq.csr --profile ml-dsa --idempotency-key first');
    expect(again).toBe(rootline.read('../pq.pem'));
    expect(await cli().json('log audit --state audit.json')).toMatchObject({ status: 'sound' });
  });

  it('is refused by that commit exactly if its format has changed', async () => {
    await rootline.stop();
    const isSame = migrationsIn(CHECKOUT).join() === migrationsIn(earlier.directory).join();
    const { code, stderr } = await cli(earlier.command).run('init');
    expect({ code, isTooNew: /written by a newer Rootline/.test(stderr) }).toEqual(
      isSame ? { code: 0, isTooNew: false } : { code: 1, isTooNew: true },
    );
  });
});
