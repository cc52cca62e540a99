import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { formatAddCheckpoint } from '@rootline/tlog';
import { createLog, trustFileOf } from '@rootline/tlog/testing';
import { Agent, fetch } from 'undici';
import { afterAll, expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { Child, ROOTLINE } from '../../support/child.ts';
import { cliIn } from '../../support/cli.ts';
import { selfSigned } from '../../support/https-mock.ts';
import { until } from '../../support/wait.ts';
import { startWitness } from '../../support/witness.ts';

const home = mkdtempSync(join(tmpdir(), 'rootline-test-'));
afterAll(() => rmSync(home, { recursive: true }));
const save = (name: string, content: string | Uint8Array) => writeFileSync(join(home, name), content);
const { refused } = cliIn(home);

const log = await createLog('log.test/one');
const send = async (url: string, oldSize: number, leaves: string, from = log) =>
  fetch(`${url}/add-checkpoint`, {
    method: 'POST',
    body: formatAddCheckpoint(await from.request(oldSize, leaves)),
  });

it('keeps its keys and all that it has cosigned through kill -9, and shares them with no other process', async () => {
  save('kept.json', trustFileOf(log));
  const flags = '--state-dir kept --trust kept.json';
  await using first = await startWitness(home, `${flags} --name witness.test/w1`);
  await refused(`witness --port 0 ${flags}`, 1, /another `rootline witness` is using/);

  let size = 0;
  for (; size < 5; size++) expect((await send(first.url, size, 'a'.repeat(size + 1))).status).toBe(200);
  const racing = send(first.url, 5, 'aaaaaa').then(
    ({ ok }) => ok,
    () => false,
  );
  await first.child.stop('SIGKILL');

  await using second = await startWitness(home, flags);
  expect(second.verifierKeys).toEqual(first.verifierKeys);
  expect((await racing) ? ['6\n'] : ['5\n', '6\n']).toContain(await (await send(second.url, 0, 'b')).text());
  expect(await second.child.stop()).toBe(0);

  rmSync(join(home, 'kept/state.json'));
  await refused(`witness --port 0 ${flags}`, 1, /keys but no state\.json/);
});

it('takes up a new trust.json, however it is saved, and outlives a broken one', async () => {
  const next = await createLog('log.test/two');
  save('changing.json', trustFileOf(log));
  await using witness = await startWitness(home, '--state-dir changing --trust changing.json --name w');
  expect((await send(witness.url, 0, 'a', next)).status).toBe(404);

  save('changing.json', '{');
  await until('it has read the broken file', () => witness.child.stderr.includes('TRUST_FILE_INVALID'));
  expect((await send(witness.url, 0, 'a')).status).toBe(200);

  save(
    'changing.json',
    Buffer.from(`\ufeff${trustFileOf(log, next).toString().replaceAll('\n', '\r\n')}`, 'utf16le'),
  );
  await until('it knows the new tree', async () => (await send(witness.url, 0, 'a', next)).ok);
});

it('prints a configuration, serves TLS, and takes up a new certificate', async () => {
  const [old, renewed] = [await selfSigned(), await selfSigned()];
  save('tls.json', trustFileOf(log));
  save('tls.pem', old.certificate);
  save('tls.key', renewed.key);
  const line =
    'witness --port 0 --state-dir tls --trust tls.json --name W.test/1 --tls-cert tls.pem --tls-key tls.key';
  await refused(line, 1, /lacks the ecdsa-p256 key/);

  save('tls.key', old.key);
  const child = new Child(ROOTLINE, line.split(' '), { cwd: home });
  onTestFinished(async () => void (await child.stop()));
  const { url, verifierKeys } = await until(
    'it is ready',
    () => parse(child.stdout).logWitnesses['w-test-1'],
  );
  expect(verifierKeys).toEqual(Array(2).fill(expect.stringMatching(/^W\.test\/1\+/)));
  const answersAs = async (ca: string) =>
    (await fetch(`${url}/metrics`, { method: 'HEAD', dispatcher: new Agent({ connect: { ca } }) })).ok;
  expect(await answersAs(old.certificate)).toBe(true);

  save('tls.pem', renewed.certificate);
  save('tls.key', renewed.key);
  await until('it has the new certificate', () => answersAs(renewed.certificate));
  await refused(
    `witness --port ${new URL(url).port} --state-dir busy --trust tls.json --name w`,
    1,
    /in use.*--port/,
  );
});

it('needs logs, from a file that it can read again', async () => {
  await refused('witness --port 0 --state-dir none --name w', 2, /--trust or --log/);
  await refused('witness --port 0 --state-dir none --name w --trust -', 2, /name a file/);
});
