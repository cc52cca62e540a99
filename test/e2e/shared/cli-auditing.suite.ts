import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { newRequest } from '../../support/api.ts';
import { Child, ROOTLINE } from '../../support/child.ts';
import { cliIn } from '../../support/cli.ts';
import { until } from '../../support/wait.ts';
import { rootline } from './installation.ts';

const { home, env } = rootline;
const { run, ok, json, refused } = cliIn(home, { ROOTLINE_DATA_DIR: env.ROOTLINE_DATA_DIR });
const linesOf = (text: string) =>
  text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));

async function issue(name: string, flags = '') {
  const issued = await json(`cert issue --csr -${flags}`, (await newRequest([name])).csr);
  writeFileSync(join(home, `${name}.pem`), issued.certificate + issued.chain.join(''));
  return issued;
}

it('proves a certificate offline, by the proof of the API and by one from the public log', async () => {
  const { proof } = await issue('proved.audit.test', ' --proof-out issued.tlog-proof');
  const verify = 'cert verify proved.audit.test.pem --trust data/trust.json --proof';
  expect((await json(`${verify} issued.tlog-proof`)).logged).toMatchObject({
    tree: 'certificates',
    index: proof.index,
  });
  const made = await ok(`log prove proved.audit.test.pem --url ${rootline.url}`);
  expect(await ok(`${verify} -`, made)).toContain(`as entry ${proof.index} of certificates`);
  await refused('cert verify data/root.pem --proof issued.tlog-proof', 1, /for another certificate/);
  await refused('cert get 01 --proof-out proved.audit.test.pem', 1, /is not a proof/);
});

it('audits with a URL and trust.json alone, resumes, and checks a revocation', async () => {
  const audit = `log audit --url ${rootline.endpoints.log} --trust data/trust.json --state audit.json`;
  const stranger = cliIn(home);
  const first = await stranger.json(audit);
  expect(first.trees[0].added).toBe(first.trees[0].size);

  const { serial } = await issue('revoked.audit.test', ' --profile composite --proof-out given.tlog-proof');
  await ok(`cert revoke ${serial} --reason keyCompromise`);
  const { index } = await until('it is logged', async () =>
    (await json('log events --type CertificateRevoked')).items.find(
      ({ data }: any) => data.serial === serial,
    ),
  );
  const second = await stranger.json(`${audit} --fetch-crls --checkpoint given.tlog-proof`);
  expect(second).toMatchObject({ status: 'sound', revocations: first.revocations + 1 });
  expect(second.trees[0].added).toBe(second.trees[0].size - first.trees[0].size);
  expect(JSON.parse(readFileSync(join(home, 'audit.json'), 'utf8')).version).toBe(1);
  expect(atob(/^extra (.*)/m.exec(await ok(`log prove --event ${index}`))![1]!)).toContain(serial);
});

it('follows watched names, and fails for a key that was not expected', async () => {
  const known = await issue('known.watched.test');
  const flags = '--watch .watched.test --expect known.watched.test.pem --follow --interval 1s --json';
  const follower = new Child(ROOTLINE, `log audit ${flags}`.split(' '), { env, cwd: home });
  try {
    await until('the first audit is over', () => follower.stdout.includes('"result"'));
    const other = await issue('other.watched.test');
    await until('it is reported', () => follower.stdout.includes(other.serial));
    expect(await follower.stop()).toBe(1);
    expect(linesOf(follower.stdout)).toMatchObject([
      { type: 'certificate', serial: known.serial, expected: true, hierarchy: 'hybrid' },
      { type: 'result', status: 'sound' },
      { type: 'certificate', serial: other.serial, expected: false },
    ]);
    expect(follower.stderr).toContain('CERTIFICATE_UNEXPECTED');
  } finally {
    await follower.stop();
  }
});

it('trusts no other root for HTTPS than it was given', async () => {
  const trust = JSON.parse(rootline.read('trust.json'));
  trust.roots = trust.roots.filter(({ hierarchy }: any) => hierarchy !== 'hybrid');
  const { code, stdout } = await run('log audit --trust - --json', JSON.stringify(trust));
  expect([code, JSON.parse(stdout)]).toMatchObject([
    3,
    { status: 'unreachable', message: expect.stringContaining('certificate') },
  ]);
});
