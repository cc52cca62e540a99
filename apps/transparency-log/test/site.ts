import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { fromBase64, toBase64 } from '@rootline/codec';
import { type Binding, LogService } from '@rootline/contracts';
import { KeyServiceStandIn, startTestService, type TestServiceOptions } from '@rootline/host/testing';
import { importPublicKey } from '@rootline/hybrid';
import { createHttpHandler } from '@rootline/platform';
import { startTestDatabase } from '@rootline/store/testing';
import type { Sct } from '@rootline/tlog';
import { afterAll, beforeEach, onTestFinished } from 'vitest';
import { transparencyLog } from '../src/index.ts';

export interface SctJson {
  id: string;
  timestamp: number;
  extensions: string;
  signature: string;
}

export const toSct = ({ id, timestamp, extensions, signature }: SctJson): Sct => ({
  logId: fromBase64(id),
  timestamp,
  extensions: fromBase64(extensions),
  signature: fromBase64(signature),
});

/** A database that is emptied before each test, on which each `start` is another replica with its routes. */
export async function openSite() {
  const postgres = await startTestDatabase({ fsync: 'off' });
  afterAll(() => postgres[Symbol.asyncDispose]());
  const { database } = postgres;
  const signing = new KeyServiceStandIn();
  const reset = () => database.query('DROP SCHEMA IF EXISTS transparency_log CASCADE');
  beforeEach(async () => {
    Object.assign(signing, { faultyKeys: undefined, beforeSigning: async () => undefined });
    await reset();
  });

  async function start({ peer, ...options }: Partial<TestServiceOptions> & { peer?: Binding } = {}) {
    const peers = [signing.binding, ...(peer ? [peer] : [])];
    const service = await startTestService(transparencyLog, {
      database,
      peers,
      instanceId: 'one',
      ...options,
    });
    const routes = service.service.routes ?? [];
    const server = createServer(await createHttpHandler([routes].flat(), service.context)).listen(
      0,
      '127.0.0.1',
    );
    await once(server, 'listening');
    onTestFinished(() => server.close().closeAllConnections());
    const request = (path: string, init?: RequestInit) =>
      fetch(`http://127.0.0.1:${(server.address() as AddressInfo).port}/log/${path}`, init);

    return {
      ...service,
      log: service.clientFor('ca', LogService),
      request,
      bytes: async (path: string) => new Uint8Array(await (await request(path)).arrayBuffer()),
      submit: (chain: Uint8Array[], path = 'certificates/ct/v1/add-chain') =>
        request(path, { method: 'POST', body: JSON.stringify({ chain: chain.map(toBase64) }) }),
      async keysOf(name: string) {
        const { trees } = await service.clientFor('installer', LogService).listTrees({});
        const tree = trees.find((one) => one.name === name);
        if (!tree) throw new Error(`there is no tree ${name}`);
        return {
          origin: tree.origin,
          ecdsa: importPublicKey(tree.ecdsaPublicKey),
          mlDsa: importPublicKey(tree.mlDsaPublicKey),
        };
      },
    };
  }
  return { database, signing, start, reset };
}
