import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { connect as connectHttp2 } from 'node:http2';
import { connect as connectTcp } from 'node:net';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { toPem } from '@rootline/codec';
import { DiceService } from '@rootline/contracts/dice';
import { encodeRequest } from '@rootline/dice';
import { generateKey } from '@rootline/hybrid';
import { type Change, createAuthority, nameOf } from '@rootline/x509/testing';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { callGrpc, outcomeOf } from '../../support/api.ts';
import { ROOTLINE } from '../../support/child.ts';
import { DiceNode, post } from '../../support/dice-node.ts';
import { freePort } from '../../support/ports.ts';
import { crowd } from './limits/slow-clients.ts';

const ROOT = Buffer.from('c0ffee'.repeat(11), 'hex');
const [X, Y] = [Buffer.alloc(64, 1), Buffer.alloc(64, 2)];
const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex');
const promote = (context: Uint8Array) => encodeRequest({ operation: 'promote', context });
/** Its answer is the same for as long as the key is. */
const signAt = (...path: Uint8Array[]) =>
  encodeRequest({
    operation: 'sign',
    subjectKeyType: 3,
    path,
    name: '',
    keyUsage: Uint8Array.of(1),
    message: X,
  });
const FORBIDDEN = 'a114198001';

describe('a node with several callers', async () => {
  const node = new DiceNode(ROOT);
  const webSocket = join(node.home, 'web.sock');
  const validity = { notBefore: new Date(Date.now() - 60_000), notAfter: new Date(Date.now() + 3_600_000) };
  const [ca, stranger] = [
    await createAuthority('Clients', 'ecdsa-p256', 'ml-dsa-44'),
    await createAuthority('Clients', 'ecdsa-p256', 'ml-dsa-44'),
  ];
  const roots = toPem('CERTIFICATE', (await ca.issue({ ...ca.asSubject, ...validity })).der);
  const key = await generateKey('ecdsa-p256');
  const keyPem = toPem('PRIVATE KEY', key.exportPkcs8());
  let port: number;

  async function certify(names: string[], change: Change = {}, signers = ca.signers) {
    const { der } = await ca.issue(
      {
        spki: key.publicKey.spki,
        names: names.map(nameOf),
        extendedKeyUsage: ['clientAuth'],
        ...validity,
        ...change,
      },
      signers,
    );
    return toPem('CERTIFICATE', der);
  }
  async function overGrpc(certificate: string | undefined, cbor: Uint8Array) {
    const server = { endpoints: { grpc: `localhost:${port}` } } as any;
    const caller = certificate ? { clientCertificate: { certificate, key: keyPem } } : {};
    return hex((await callGrpc(server, caller, DiceService.method.exchange, { cbor }, { roots })).cbor);
  }

  beforeAll(async () => {
    port = await freePort();
    const files = {
      'tls.crt': await certify(['dns:localhost'], { extendedKeyUsage: ['serverAuth'] }),
      'tls.key': key.exportPkcs8(),
      'roots.pem': Buffer.from(`\ufeff${roots}`, 'utf16le'),
    };
    for (const [name, content] of Object.entries(files)) writeFileSync(join(node.home, name), content);
    await node.start({
      ...{
        ROOTLINE_DICE_REMOVE_ROOT_FILE: 'on',
        ROOTLINE_DICE_SOCKET_PROMOTE: 'off',
        ROOTLINE_LOG_LEVEL: 'debug',
      },
      ...{ ROOTLINE_DICE_GRPC_PORT: String(port), ROOTLINE_DICE_CLIENT_ROOTS_FILE: 'roots.pem' },
      ...{ ROOTLINE_DICE_TLS_CERTIFICATE_FILE: 'tls.crt', ROOTLINE_DICE_TLS_KEY_FILE: 'tls.key' },
      ROOTLINE_DICE_CALLERS: JSON.stringify({
        web: { socket: webSocket, prefix: hex(X) },
        batch: { certificateName: 'spiffe://device/batch', prefix: [hex(Y)] },
        boot: { certificateName: 'Boot.device.test', promote: 'on' },
      }),
    });
  });
  afterAll(() => node[Symbol.asyncDispose]());

  it('has removed its root file, and keeps its sockets to their owner', async () => {
    expect(existsSync(node.rootFile)).toBe(false);
    expect([node.socket, webSocket].map((path) => statSync(path).mode & 0o777)).toEqual([0o600, 0o600]);
    const statusOf = async (path: string) =>
      (await post(node.socket, Buffer.of(), { path, method: 'GET' })).status;
    expect(await Promise.all(['/healthz', '/readyz', '/dice/v1/request', '/other'].map(statusOf))).toEqual([
      200, 200, 405, 404,
    ]);
  });

  it('shows a pinned caller only its subtree, and lets it promote nothing', async () => {
    const batch = await certify(['uri:spiffe://device/batch']);
    expect(hex((await post(webSocket, signAt(Y))).body)).toBe(hex(await node.exchange(signAt(X, Y))));
    expect(await overGrpc(batch, signAt())).toBe(hex(await node.exchange(signAt(Y))));
    expect([
      hex((await post(webSocket, promote(X))).body),
      hex(await node.exchange(promote(X))),
      await overGrpc(batch, promote(X)),
    ]).toEqual(Array(3).fill(FORBIDDEN));
  });

  it('answers an oversized request with a DICE error', async () => {
    expect(await post(node.socket, Buffer.alloc(20_000_000, 0x81))).toEqual({
      status: 200,
      body: Buffer.from('a1140d', 'hex'),
    });
    expect(await overGrpc(await certify(['dns:boot.device.test']), Buffer.alloc(600_000))).toBe('a1140d');
  });

  it.each<[string, () => Promise<string | undefined>]>([
    ['no certificate', async () => undefined],
    ["a stranger's certificate", () => certify(['dns:boot.device.test'], {}, stranger.signers)],
    [
      'a forged ML-DSA signature',
      () => certify(['dns:boot.device.test'], {}, { ...ca.signers, altSigner: stranger.signers.altSigner }),
    ],
    [
      'an expired certificate',
      () => certify(['dns:boot.device.test'], { notAfter: new Date(Date.now() - 5000) }),
    ],
    ["a server's certificate", () => certify(['dns:boot.device.test'], { extendedKeyUsage: ['serverAuth'] })],
    ['an unknown name', () => certify(['dns:other.device.test'])],
    ['a wildcard', () => certify(['dns:*.device.test'])],
    ["a caller's DNS name as a URI", () => certify(['uri:boot.device.test'])],
    ["a caller's URI as a DNS name", () => certify(['dns:spiffe://device/batch'])],
    ['the names of two callers', () => certify(['dns:boot.device.test', 'uri:spiffe://device/batch'])],
  ])('does not speak to a client with %s', async (_, make) => {
    const UNAVAILABLE = 14;
    expect(await outcomeOf(overGrpc(await make(), promote(X)))).toBe(UNAVAILABLE);
  });

  it('outlives an admitted client that does not speak gRPC', async () => {
    const cert = await certify(['uri:spiffe://device/batch']);
    const options = { host: 'localhost', port, ca: roots, cert, key: keyPem, ALPNProtocols: ['h2'] };
    const PREFACE = 'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n';
    for (const text of ['', 'GET / HTTP/1.1\r\n\r\n', PREFACE, PREFACE + '\x7f'.repeat(64)]) {
      const socket = connect(options).on('error', () => undefined);
      await once(socket, 'secureConnect');
      await new Promise((resolve) => socket.write(text, resolve));
      socket.destroy();
    }
    expect(await overGrpc(cert, signAt())).toMatch(/^a116/);
  });

  it('serves a caller when strangers have taken every connection', async () => {
    await crowd(140, () => connectTcp(port, '127.0.0.1'));
    expect(await overGrpc(await certify(['uri:spiffe://device/batch']), signAt())).toMatch(/^a116/);
  });

  it('drops a client that sends its message byte by byte', async () => {
    const cert = await certify(['uri:spiffe://device/batch']);
    const session = connectHttp2(`https://localhost:${port}`, { ca: roots, cert, key: keyPem });
    session.on('error', () => undefined);
    const call = session
      .request({
        ':method': 'POST',
        ':path': `/${DiceService.typeName}/Exchange`,
        'content-type': 'application/grpc',
      })
      .on('error', () => undefined);
    const send = (piece: Uint8Array) =>
      new Promise((resolve) => call.write(piece, () => setImmediate(resolve)));
    await send(Buffer.from('00000fffff', 'hex'));
    let sent = 0;
    for (; sent < 50_000 && !session.destroyed && !session.closed; sent++) await send(Buffer.of(1));
    session.destroy();
    expect(sent).toBeGreaterThanOrEqual(1024);
    expect(sent).toBeLessThan(50_000);
    expect(await overGrpc(cert, signAt())).toMatch(/^a116/);
  });

  it('lets the named caller promote, logs no secret, and cleans up when it stops', async () => {
    const expected = await node.exchange(signAt(X));
    expect(await overGrpc(await certify(['dns:boot.device.test']), promote(X))).toBe('a0');
    node.child.process.kill('SIGUSR1');
    expect(await node.exchange(signAt())).toEqual(expected);
    expect(await node.child.stop()).toBe(0);
    expect(node.child.logLines).toContainEqual(
      expect.objectContaining({ level: 'info', caller: 'boot', operation: 'promote' }),
    );
    expect(node.child.stderr).not.toMatch(/c0ffee|0101010101|Debugger/i);
    expect([node.socket, webSocket].some(existsSync)).toBe(false);
  });
});

it('forgets its promotions when it is killed, takes its socket back, and reads a root from a pipe', async () => {
  await using node = new DiceNode(ROOT);
  await node.start();
  const first = await node.exchange(signAt());
  await node.exchange(promote(X));
  const second = node.spawn({ ROOTLINE_DICE_REMOVE_ROOT_FILE: 'on' });
  expect([await second.exited, second.stderr, readFileSync(node.rootFile)]).toEqual([
    1,
    expect.stringContaining('it is in use'),
    ROOT,
  ]);
  await node.child.stop('SIGKILL');

  const piped = spawn(ROOTLINE, [
    'serve',
    'dice-node',
    '--dice-root-fd',
    '0',
    '--dice-socket',
    node.socket,
    '--json',
  ]);
  try {
    piped.stdin.end(ROOT);
    expect(JSON.parse(String(await once(piped.stdout, 'data')))).toEqual({
      sockets: [node.socket],
      grpcPort: null,
    });
    expect(await node.exchange(signAt())).toEqual(first);
  } finally {
    piped.kill('SIGKILL');
  }
});

it.concurrent.each<[Record<string, string>, number, RegExp]>([
  [{ ROOTLINE_DICE_ROOT_FILE: 'missing' }, 2, /missing \(no such file/],
  [{ ROOTLINE_DICE_ROOT_FILE: '/dev/zero' }, 2, /more than 1024 bytes/],
  [{ ROOTLINE_DICE_ROOT_FILE: 'link', ROOTLINE_DICE_REMOVE_ROOT_FILE: 'on' }, 2, /it is a link/],
  [{ ROOTLINE_DICE_ROOT_FD: '0' }, 2, /not both/],
  [{ ROOTLINE_DICE_ROOT_FILE: '', ROOTLINE_DICE_REMOVE_ROOT_FILE: 'on' }, 2, /needs ROOTLINE_DICE_ROOT_FILE/],
  [{ ROOTLINE_DICE_SOCKET: '' }, 2, /Nobody could reach/],
  [{ ROOTLINE_DICE_SOCKET: 'root.cdi' }, 1, /no socket is there/],
  [{ ROOTLINE_DICE_SOCKET: 'x'.repeat(108) }, 1, /more than 107 bytes/],
  [{ ROOTLINE_DICE_CALLERS: '{"a": {"certificateName": "a"}}' }, 2, /if, and only if/],
  [
    { ROOTLINE_DICE_CALLERS: '{"a": {"certificateName": "a"}}', ROOTLINE_DICE_GRPC_PORT: '1' },
    2,
    /needs ROOTLINE_DICE_CLIENT_ROOTS_FILE/,
  ],
])('refuses to start with %j', async (env, code, message) => {
  await using node = new DiceNode(ROOT);
  symlinkSync(node.rootFile, join(node.home, 'link'));
  node.child = node.spawn(env);
  expect([await node.child.exited, node.child.stderr, readFileSync(node.rootFile)]).toEqual([
    code,
    expect.stringMatching(message),
    ROOT,
  ]);
});
