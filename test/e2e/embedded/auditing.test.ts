import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { toPem } from '@rootline/codec';
import { createLog, trustFileOf } from '@rootline/tlog/testing';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { adminOf, clientOf, newRequest } from '../../support/api.ts';
import { cliIn } from '../../support/cli.ts';
import { blockOf, shellIn } from '../../support/docs.ts';
import { outsideCa, pemOf } from '../../support/outside-ca.ts';
import { Rootline } from '../../support/rootline.ts';
import { until } from '../../support/wait.ts';
import { startWitness } from '../../support/witness.ts';

const rootline = await Rootline.prepare({
  ROOTLINE_LOG_READERS: 'auditors',
  ROOTLINE_PROFILES: JSON.stringify({ classic: { embedScts: 'on' } }),
});
const { home } = rootline;
const admin = cliIn(home, { ROOTLINE_DATA_DIR: rootline.path() });
const auditor = cliIn(home);
const audit = `log audit --url ${rootline.url} --state audit.json --api-key-file auditor.key`;

const credentialsSeen: unknown[] = [];
const mirror = createServer(({ url, headers }, response) => {
  if (headers.authorization) credentialsSeen.push(url);
  readFile(join(home, 'site', url!)).then(
    (file) => response.end(file),
    () => response.writeHead(404).end(),
  );
});

async function outcomeOf(line: string, cli = auditor) {
  const { code, stdout } = await cli.run(`${line} --json`);
  return { exit: code, ...JSON.parse(stdout) };
}

let witness: Awaited<ReturnType<typeof startWitness>>;
const save = (name: string, content: string | Uint8Array) => writeFileSync(join(home, name), content);

beforeAll(async () => {
  // The log must know the witness before it has a trust.json to give it.
  save('witnessed.json', trustFileOf(await createLog('log.test/none')));
  witness = await startWitness(home, '--state-dir witness --trust witnessed.json --name witness.test');
  const { url, verifierKeys } = witness;
  save('witnesses.txt', verifierKeys.join('\n'));
  await Promise.all([
    rootline.start({ ROOTLINE_LOG_WITNESSES: JSON.stringify({ one: { url, verifierKeys } }) }),
    once(mirror.listen(0, '127.0.0.1'), 'listening'),
  ]);
  await admin.ok('api-key create --role auditor --owner audit --out auditor.key');
  for (const name of ['first.json', 'witnessed.json']) save(name, rootline.read('trust.json'));
});
afterAll(async () => {
  mirror.close().closeAllConnections();
  await witness?.[Symbol.asyncDispose]();
  await rootline[Symbol.asyncDispose]();
});

it("needs a credential, and never lends the administrator's to a URL", async () => {
  expect(await outcomeOf(`log audit --url ${rootline.url}`, admin)).toMatchObject({
    ...{ exit: 3, status: 'inconclusive', code: 'AUDIT_ACCESS_REFUSED' },
  });
  expect(await auditor.ok(`${audit} --trust first.json`)).toMatch(/^The log is sound/);
  await admin.refused('log freeze certificates', 2, /--yes/);
});

it("demands a real witness's cosignatures, in an audit and in a proof", async () => {
  const demand = '--witness witnesses.txt';
  const { trees } = await until('both trees are cosigned', () => admin.json(`log audit ${demand}`));
  expect(trees.map(({ witnessed }: any) => witnessed.witnesses)).toEqual([
    ['witness.test'],
    ['witness.test'],
  ]);
  save('app.csr', (await newRequest(['witnessed.test'])).csr);
  save('trust.json', rootline.read('trust.json'));
  const { sh } = shellIn(home, { ROOTLINE_DATA_DIR: rootline.path() });
  const [issue, ...prove] = blockOf('auditing.md', 'proof').split('\n');
  await sh(issue!);
  expect(await until('it is cosigned', () => sh(prove.join('\n')))).toContain('Cosigned by witness.test.');
  const proof = await readFile(join(home, 'app.tlog-proof'), 'utf8');
  const verify = `cert verify app.pem --proof - ${demand}`;
  await admin.refused(verify, 1, /0 of the 1 witnesses/, proof.replace(/— witness.*\n/g, ''));
});

it('goes on across freezes, a rotation, a rollover and an import, once it has the new trust.json', async () => {
  using client = clientOf(rootline, adminOf(rootline));
  const issue = async (profile = 'classic') =>
    client.issueCertificate({ csr: (await newRequest(['app.test'])).csr, profile });
  const early = await issue();
  save('early.pem', early.certificate + early.chain.join(''));
  await admin.ok('log export site');

  await admin.ok('issuer roll-over classic');
  const outdated = { exit: 3, status: 'inconclusive', code: 'AUDIT_TRUST_OUTDATED' };
  expect(await outcomeOf(`${audit} --trust first.json`)).toMatchObject(outdated);
  expect(await admin.json('log freeze certificates --yes')).toMatchObject({ successor: 'certificates-2' });
  await client.freezeTree('events', {});
  await admin.ok('issuer rotate classic');
  const corp = await outsideCa('Corp');
  save('corp.pem', pemOf(corp.certificate) + toPem('PRIVATE KEY', corp.signer.exportPkcs8()));
  await admin.ok('issuer import corp --chain corp.pem --key corp.pem');
  for (const { serial } of [early, await issue(), await issue('corp')])
    await client.revokeCertificate(serial, {});
  await until('trust.json is current', () => /"corp".*events-2/s.test(rootline.read('trust.json')));
  await until(
    'all is logged',
    async () => (await admin.ok('log events')).match(/TreeFrozen|CertificateRevoked/g)?.length === 5,
  );

  expect(await outcomeOf(`${audit} --trust data/trust.json --grace 0s`)).toMatchObject({
    exit: 0,
    revocations: 3,
  });
  expect(await admin.ok('log trees')).toMatch(
    /certificates +frozen.*certificates-2 +active.*events +frozen.*events-2 +active/s,
  );
});

it('exports a directory that stands on its own, where damage is caught', async () => {
  await admin.ok('log export site');
  await rootline.stop();
  expect(await outcomeOf(`${audit} --trust data/trust.json`)).toMatchObject({
    exit: 3,
    status: 'unreachable',
  });

  const url = `http://127.0.0.1:${(mirror.address() as AddressInfo).port}`;
  expect(await outcomeOf(`log audit --url ${url}/log/events/`, admin)).toMatchObject({
    exit: 0,
    revocations: 3,
  });
  await admin.refused(`log audit --url ${url} --api-key-file auditor.key`, 2, /never sent over plain HTTP/);
  expect(credentialsSeen).toEqual([]);
  expect(
    await admin.ok('cert verify early.pem --proof -', await admin.ok('log prove early.pem --url site')),
  ).toContain('of certificates.');

  const checkpoint = join(home, 'site/log/events-2/checkpoint');
  writeFileSync(checkpoint, readFileSync(checkpoint, 'utf8').replace(/— .*\n$/, ''));
  const caught = await outcomeOf('log audit --url site', admin);
  expect(caught).toMatchObject({
    exit: 1,
    status: 'misbehaving',
    kind: 'checkpoint-invalid',
    tree: 'events-2',
  });
  const { files } = JSON.parse(readFileSync(caught.evidence, 'utf8'));
  expect(files).toEqual({ 'log/events-2/checkpoint': readFileSync(checkpoint, 'base64') });
});
