import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { create, fromBinary, toBinary } from '@bufbuild/protobuf';
import { toHex, toPem } from '@rootline/codec';
import { encodeCbor } from '@rootline/codec/cbor';
import { methodPath } from '@rootline/contracts';
import { DiceService } from '@rootline/contracts/dice';
import { REQUEST_TYPES } from '@rootline/dice/node';
// oxlint-disable-next-line @nx/enforce-module-boundaries -- a running node does not list its routes
import { SOCKET_ROUTES } from '@rootline/dice-node/testing';
import { generateKey } from '@rootline/hybrid';
import { createAuthority, nameOf } from '@rootline/x509/testing';
import { expect } from 'vitest';
import { DiceNode, post } from '../../support/dice-node.ts';
import { freePort } from '../../support/ports.ts';
import { type Door, STRANGER } from './door.ts';
import { connect, METHODS } from './grpc.ts';

const EXCHANGE = DiceService.method.exchange;
const FORBIDDEN = 'a114198001';

export async function diceDoors(
  opened: AsyncDisposableStack,
): Promise<Record<'diceSocket' | 'diceGrpc' | 'diceOperations', Door>> {
  const node = opened.use(new DiceNode(new Uint8Array(32).fill(1)));
  const validity = { notBefore: new Date(Date.now() - 60_000), notAfter: new Date(Date.now() + 3_600_000) };
  const [ca, signer, port] = [
    await createAuthority('Clients', 'ecdsa-p256'),
    await generateKey('ecdsa-p256'),
    await freePort(),
  ];
  const roots = toPem('CERTIFICATE', (await ca.issue({ ...ca.asSubject, ...validity })).der);
  const key = toPem('PRIVATE KEY', signer.exportPkcs8());
  async function certify(name: string, usage: 'clientAuth' | 'serverAuth') {
    const content = {
      spki: signer.publicKey.spki,
      names: [nameOf(`dns:${name}`)],
      extendedKeyUsage: [usage],
    };
    return toPem('CERTIFICATE', (await ca.issue({ ...content, ...validity })).der);
  }

  const files = { 'tls.crt': await certify('localhost', 'serverAuth'), 'tls.key': key, 'roots.pem': roots };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(node.home, name), content);
  const socketOf = (caller: string) => join(node.home, `${caller}.sock`);
  await node.start({
    ROOTLINE_DICE_GRPC_PORT: String(port),
    ROOTLINE_DICE_CLIENT_ROOTS_FILE: 'roots.pem',
    ROOTLINE_DICE_TLS_CERTIFICATE_FILE: 'tls.crt',
    ROOTLINE_DICE_TLS_KEY_FILE: 'tls.key',
    ROOTLINE_DICE_CALLERS: JSON.stringify({
      caller: { socket: socketOf('caller') },
      promoter: { socket: socketOf('promoter'), promote: 'on' },
      'remote-caller': { certificateName: 'caller.test' },
      'remote-promoter': { certificateName: 'promoter.test', promote: 'on' },
    }),
  });

  const callers = ['caller', 'promoter'];
  const connections = { [STRANGER]: opened.use(connect(port, 'localhost', roots)) } as Record<
    string,
    ReturnType<typeof connect>
  >;
  for (const caller of [...callers, 'unnamed'])
    connections[caller] = opened.use(
      connect(port, 'localhost', roots, { key, cert: await certify(`${caller}.test`, 'clientAuth') }),
    );

  return {
    diceSocket: {
      served: [...SOCKET_ROUTES.keys()],
      callers,
      admits: async (caller, path) =>
        (await post(socketOf(caller), new Uint8Array(), { path })).status === 200,
    },
    diceGrpc: {
      served: [...METHODS.keys().filter((path) => path.startsWith('rootline.dice.'))],
      callers: Object.keys(connections),
      admits: async (caller, path) => (await connections[caller]!.call(path)).code !== 'UNAVAILABLE',
    },
    diceOperations: {
      served: Object.keys(REQUEST_TYPES),
      callers,
      async admits(caller, operation) {
        const cbor = encodeCbor([REQUEST_TYPES[operation as keyof typeof REQUEST_TYPES], new Map()]);
        const request = toBinary(EXCHANGE.input, create(EXCHANGE.input, { cbor }));
        const { answer } = await connections[caller]!.call(methodPath(EXCHANGE), { request });
        const overSocket = toHex((await post(socketOf(caller), cbor)).body);
        expect(toHex(fromBinary(EXCHANGE.output, answer!).cbor)).toBe(overSocket);
        return overSocket !== FORBIDDEN;
      },
    },
  };
}
