import { X509Certificate } from 'node:crypto';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { cliIn } from '../support/cli.ts';
import { Rootline } from '../support/rootline.ts';
import { until } from '../support/wait.ts';
import { certbotCertificate, installCertbot, pasteCertbotCommand } from './drivers/certbot.ts';
import { createToken, installSoftHsm, SOFTHSM } from './drivers/softhsm.ts';
import { adminClient, issue } from './drivers/subscriber.ts';
import { installTlsClients, opensslVerify } from './drivers/tls-clients.ts';

const PIN = 'right-pïn 4711';
const WRONG_PIN = 'wrong-pin-0815';

let rootline: Rootline;
let token: Awaited<ReturnType<typeof createToken>>;
const file = (name: string) => join(rootline.home, name);
const logins = () => (existsSync(file('logins')) ? readFileSync(file('logins')).length : 0);
const hsm = (change = {}) => ({
  ROOTLINE_HSMS: JSON.stringify({
    main: { module: SOFTHSM, token: 'rootline', pinFile: file('pin'), ...change },
  }),
});
const savePin = (pin: string) => writeFileSync(file('pin'), Buffer.from(`\ufeff${pin} \r\n`, 'utf16le'));
const cli = () => cliIn(rootline.home, { ROOTLINE_DATA_DIR: rootline.path() });

beforeAll(async () => {
  await installCertbot();
  await installTlsClients();
  await installSoftHsm();
  rootline = await Rootline.prepare({ ROOTLINE_LOG_LEVEL: 'debug' });
  token = await createToken(rootline.home, 'rootline', PIN);
  savePin(PIN);
  writeFileSync(
    file('rootline.yaml'),
    [
      'keyCustody:',
      '  - { keys: ca/*-issuing-*, half: ecdsa, in: hsm:main }',
      '  - { keys: ca/classic-root-*, in: hsm:main }',
    ].join('\n'),
  );
  Object.assign(rootline.env, token.env, hsm(), { ROOTLINE_CONFIG: file('rootline.yaml') });
  await rootline.start();
});
afterAll(() => rootline?.[Symbol.asyncDispose]());

describe('a CA whose ECDSA keys are in SoftHSM', () => {
  it('gives certbot a certificate, under a key that pkcs11-tool finds locked in the token', async () => {
    await pasteCertbotCommand(rootline);
    const issued = certbotCertificate(rootline);
    expect(await opensslVerify(rootline.path('root.pem'), issued, 'localhost')).toMatchObject({ code: 0 });

    const point = /EC_POINT: +0441(\w+)/.exec(
      (await token.tool('--list-objects', '--type', 'pubkey'))
        .split('Public Key Object')
        .find((object) => /label: +ca\/hybrid-issuing-1\n/.test(object))!,
    )![1];
    const issuer = new X509Certificate(rootline.read('certbot/live/localhost/chain.pem'));
    expect(issuer.publicKey.export({ type: 'spki', format: 'der' }).subarray(-65).toString('hex')).toBe(
      point,
    );

    const privateKeys = await token.tool('--list-objects', '--type', 'privkey');
    expect(privateKeys.match(/(?<=Access: +)\S.*/g)).toEqual(
      Array(5).fill('sensitive, always sensitive, never extractable, local'),
    );
    expect(privateKeys.match(/(?<=Usage: +)\S.*/g)).toEqual(Array(5).fill('sign'));
  });

  it('says where each half lives', async () => {
    const listed = (await cli().ok('key list')).replace(/ +/g, ' ').split('\n');
    expect(listed).toEqual(
      expect.arrayContaining([
        'ca/hybrid-issuing-1 ecdsa-p256 hsm:main',
        'ca/hybrid-issuing-1.alt ml-dsa-65 store',
        'ca/hybrid-root-1 ecdsa-p256 store',
        'ca/composite-issuing-1 mldsa65-ecdsa-p256 ml-dsa-65 in store, ecdsa-p256 in hsm:main',
      ]),
    );
  });

  it('does not take a root in the HSM offline', async () => {
    writeFileSync(file('passphrase'), 'correct horse battery');
    await cli().refused(
      'issuer offline classic --out root.key --passphrase-file passphrase',
      1,
      /lives in hsm:main/,
    );
    expect(existsSync(file('root.key'))).toBe(false);
  });

  it('signs with a split composite key after a new master key and a restart', async () => {
    expect(await cli().ok('key rotate-master')).toContain('now encrypted under master key 2');
    await rootline.stop();
    await rootline.start(hsm({ module: token.faultyModule }));
    writeFileSync(file('chain.pem'), (await issue(adminClient(rootline), 'composite')).chain);
    await cli().ok(`cert verify chain.pem --root ${rootline.path('roots.pem')}`);
  });
});

describe('a token that fails', () => {
  /** A busy machine may take longer over a new session than a caller waits. */
  const issuedAgain = () => until('the CA issues', () => issue(adminClient(rootline), 'classic'));
  const untilRefused = (reason: RegExp) =>
    until('the CA gives the reason', () =>
      issue(adminClient(rootline), 'classic').then(
        () => false,
        ({ message }) => reason.test(message),
      ),
    );
  const inject = (fault: string) => writeFileSync(file(fault), '');

  it.each(['logout', 'close', 'crash', 'leftover'])('is logged in to again after a %s', async (fault) => {
    const before = logins();
    inject(fault);
    await issuedAgain();
    expect([existsSync(file(fault)), logins()]).toEqual([false, before + 1]);
  });

  it.each([
    ['lie', /hsm:main returned a signature that its public key does not verify/],
    ['hang', /hsm:main did not sign within/],
  ])('issues nothing with a %s, and then goes on', async (fault, reason) => {
    const count = async () =>
      (await adminClient(rootline).searchCertificates({ profile: 'classic' })).items.length;
    const before = await count();
    inject(fault);
    await expect(issue(adminClient(rootline), 'classic')).rejects.toThrow(reason);
    rmSync(file(fault));
    expect(await count()).toBe(before);
    await issuedAgain();
  });

  it.each([
    ['extractable', /could be extracted/],
    ['lie', /does not verify/],
  ])('keeps no new key with the fault %s', async (fault, reason) => {
    inject(fault);
    await expect(adminClient(rootline).rotateIssuer('hybrid')).rejects.toThrow(reason);
    rmSync(file(fault));
    expect((await token.tool('--list-objects')).match(/label: +ca\//g)).toHaveLength(10);
  });

  it('gets a new session if it does not show a new key, as when another replica made that', async () => {
    const before = logins();
    inject('stale');
    await adminClient(rootline).rotateIssuer('hybrid');
    expect([existsSync(file('stale')), logins()]).toEqual([false, before + 1]);
  });

  it.each([
    ['final-try', /one try of its PIN left/],
    ['locked', /locked PIN/],
  ])('is not given the PIN when it says %s', async (fault, reason) => {
    const before = logins();
    inject(fault);
    inject('logout');
    await untilRefused(reason);
    expect(logins()).toBe(before);
    rmSync(file(fault));
    await issuedAgain();
  });

  it('is given a wrong PIN once, however many requests and restarts follow', async () => {
    const before = logins();
    rmSync(file('pin'));
    inject('logout');
    await untilRefused(/no usable PIN file/);
    savePin(WRONG_PIN);
    await untilRefused(/refused this PIN before/);
    await issue(adminClient(rootline), 'ml-dsa');
    await rootline.stop();
    expect(rootline.child.stderr).not.toMatch(/right-p|wrong-pin/);

    await expectRefusal({ module: token.faultyModule }, /hsm:main refused this PIN before.*correct .*\/pin /);
    expect(logins()).toBe(before + 1);
    // Also by a module that has an error code of its own for it.
    inject('vague');
    await expectRefusal({ module: token.faultyModule, pinRetry: '1' }, /hsm:main refused the PIN/);
    expect(logins()).toBe(before + 2);
    savePin(PIN);
  });

  it.each([
    [{ module: '/absent/module.so' }, /cannot load its PKCS#11 module: \/absent\/module\.so/],
    [
      { token: 'other' },
      /no token of the configured label: "other" is wanted, and the module has \["rootline"\]/,
    ],
  ])('stops the start with %j', expectRefusal);

  it('stops the start without the addon', () =>
    expectRefusal({}, /needs the pkcs11js addon.*npm run build:pkcs11/, { NODE_OPTIONS: '--no-addons' }));
});

async function expectRefusal(change: object, reason: RegExp, env = {}) {
  const child = rootline.spawn({ ...hsm(change), ...env });
  expect(await child.exited).toBe(1);
  expect(child.stderr).toMatch(reason);
  expect(child.stderr).not.toMatch(/right-p|wrong-pin/);
}
