import { createHash } from 'node:crypto';
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DatabaseSync } from 'node:sqlite';
import { toPem } from '@rootline/codec';
import { generateKey } from '@rootline/hybrid';
import { createAuthority, nameOf } from '@rootline/x509/testing';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { cliIn } from '../../support/cli.ts';
import { DiceNode } from '../../support/dice-node.ts';
import { freePort } from '../../support/ports.ts';

const node = new DiceNode(Buffer.alloc(32, 7));
const { run, ok, json, refused } = cliIn(node.home, { ROOTLINE_DICE_SOCKET: node.socket });
const at = (name: string) => join(node.home, name);
const sha512 = (text: string) => createHash('sha512').update(text).digest('hex');
let remote: string;
let rootId: string;

beforeAll(async () => {
  const validity = { notBefore: new Date(Date.now() - 60_000), notAfter: new Date(Date.now() + 3_600_000) };
  const [ca, key, port] = [
    await createAuthority('Devices', 'ecdsa-p256'),
    await generateKey('ecdsa-p256'),
    await freePort(),
  ];
  const tls = await ca.issue({
    spki: key.publicKey.spki,
    names: [nameOf('dns:localhost'), nameOf('ip:127.0.0.1')],
    extendedKeyUsage: ['serverAuth', 'clientAuth'],
    ...validity,
  });
  const files = {
    ...{
      kernel: 'kernel',
      initrd: 'initrd',
      app: 'app',
      secret: 'secret',
      'tls.der': tls.der,
      'key.der': key.exportPkcs8(),
    },
    'ca.pem': toPem('CERTIFICATE', (await ca.issue({ ...ca.asSubject, ...validity })).der),
  };
  for (const [name, content] of Object.entries(files)) writeFileSync(at(name), content);
  remote = `--address localhost:${port} --ca-file ca.pem --client-cert tls.der --client-key key.der`;
  await node.start({
    ...{ ROOTLINE_DICE_GRPC_PORT: String(port), ROOTLINE_DICE_CLIENT_ROOTS_FILE: 'ca.pem' },
    ...{ ROOTLINE_DICE_TLS_CERTIFICATE_FILE: 'tls.der', ROOTLINE_DICE_TLS_KEY_FILE: 'key.der' },
    ROOTLINE_DICE_CALLERS: JSON.stringify({ remote: { certificateName: 'localhost' } }),
  });
});
afterAll(() => node[Symbol.asyncDispose]());

it('measures files, and keeps a hidden input to its file', async () => {
  const [os, app] = await Promise.all([
    json('dice measure kernel initrd --component-name os --security-version 7 --out os.json'),
    ok('dice measure app --mode debug --component-name \x1b[2Japp --hidden-file secret --out app.json'),
    refused('dice measure app --hidden-file secret', 2, /never printed/),
  ]);
  expect(os.codeHash).toBe(
    createHash('sha3-512')
      .update(sha512('kernel') + sha512('initrd'), 'hex')
      .digest('hex'),
  );
  const layer = JSON.parse(readFileSync(at('app.json'), 'utf8'));
  expect(layer).toMatchObject({
    codeHash: sha512('app'),
    hidden: sha512('secret'),
    authorityHash: '00'.repeat(64),
  });
  expect([
    app.includes(layer.hidden),
    app.includes(layer.context),
    statSync(at('app.json')).mode & 0o777,
  ]).toEqual([false, false, 0o600]);
  await refused('dice measure app --out app.json', 1, /exists/);
});

it('promotes once, however often it is asked', async () => {
  const before = await json('dice chain os.json');
  await refused(`dice promote os.json --chain boot.pem ${remote}`, 1, /may not promote/);
  await refused(
    `dice promote os.json --chain boot.pem ${remote.replace('localhost', '127.0.0.1')}`,
    1,
    /may not promote/,
  );
  expect(existsSync(at('boot.pem'))).toBe(false);
  {
    using lock = new DatabaseSync(at('boot.pem.lock'));
    lock.exec('BEGIN EXCLUSIVE');
    await refused('dice promote os.json --chain boot.pem', 1, /another promotion/);
  }
  const first = await json('dice promote os.json --chain boot.pem');
  expect(first).toMatchObject({ promoted: true, rootId: before.rootId });
  expect(await json('dice promote os.json --chain boot.pem')).toEqual({ ...first, promoted: false });
  expect(await json('dice chain --above boot.pem')).toMatchObject({
    leafId: before.leafId,
    postQuantum: true,
  });
  rootId = first.rootId;
});

it('builds a mixed chain over gRPC, signs with its key, and verifies both', async () => {
  const leaf = 'app.json --above boot.pem --name web --key-type ecdsa-p256';
  await Promise.all([
    ok(`dice chain ${leaf} --format cose --challenge 0xC0:FF:EE --out chain.cbor ${remote}`),
    ok(`dice sign kernel ${leaf} --out kernel.sig`),
  ]);
  const verify = `dice verify chain.cbor --root-id ${rootId.toUpperCase()}`;
  const [text, inspected, strict] = await Promise.all([
    ok(
      `${verify} --mode normal --mode debug --challenge c0ffee --min-security-version os=7 --message kernel --signature kernel.sig`,
    ),
    ok('dice inspect chain.cbor'),
    run(`${verify} --json`),
    refused(`${verify} --any-mode --message initrd --signature kernel.sig`, 1, /signature is not/),
  ]);
  expect(text).toMatch(/Weakest algorithm +ecdsa-p256.*Component +\\u001b\[2Japp.*not post-quantum/s);
  expect(inspected).toMatch(/^This chain is not verified.*\\u001b\[2Japp.*end entity, cose/s);
  expect([strict.code, JSON.parse(strict.stdout)]).toMatchObject([
    1,
    { valid: false, code: 'DICE_POLICY_VIOLATED' },
  ]);
});

it('says what the node offers, and what cannot be done', async () => {
  writeFileSync(at('stale.pem'), readFileSync(at('boot.pem'), 'utf8').split(/(?=-----BEGIN)/)[0]!);
  const [offered] = await Promise.all([
    json('dice capabilities'),
    refused('dice capabilities --socket absent.sock', 3, /does not answer/),
    refused('dice chain --out boot.pem', 1, /exists/),
    refused('dice chain --above stale.pem', 1, /not the chain's last/),
    refused('dice promote app.json --chain chain.cbor', 1, /no layer can follow/),
  ]);
  expect(offered).toMatchObject({ operations: expect.arrayContaining(['promote']), maxDepth: 64 });
});

it('refuses a node whose certificate lacks the address that was asked for', async () => {
  const mapped = remote.replace('localhost', '[::ffff:127.0.0.1]');
  await refused(
    `dice promote os.json --chain boot.pem ${mapped}`,
    3,
    /does not match certificate's altnames/,
  );
});
