import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { createHttpHandler, Listener, type Routes } from '@rootline/platform';
import type { Database } from '@rootline/store';
import { expect, it, onTestFinished } from 'vitest';
import { newCa } from '../../test/authorities.ts';
import { openSite } from '../../test/site.ts';
import { READERS } from './access.ts';

const site = await openSite();

it('leaves database connections for issuance, whatever strangers ask for', async () => {
  let [running, most] = [0, 0];
  const counted =
    (run: (...args: any[]) => Promise<unknown>) =>
    async (...args: unknown[]) => {
      most = Math.max(most, ++running);
      await sleep(5);
      return run(...args).finally(() => running--);
    };
  const query = counted(site.database.query.bind(site.database));
  const database = {
    ...{ query, poll: query, orm: (create: any) => counted(site.database.orm(create)) },
    transaction: site.database.transaction.bind(site.database),
  } as unknown as Database;
  const { request, submit } = await site.start({ database });
  const stranger = await newCa('classic', 'Stranger');

  const reads = [
    'trees.json',
    'certificates/checkpoint',
    `certificates/issuer/${'0'.repeat(64)}`,
    ...['checkpoint', 'witnessed-checkpoint', 'tile/0/000', 'find/00', 'ct/v1/get-sth'].map(
      (path) => `certificates-9/${path}`,
    ),
  ];
  const greedy = [];
  for (const path of [...reads, 'add-chain']) {
    most = 0;
    const ask = () => (path === 'add-chain' ? submit([stranger.der]) : request(path));
    const answers = await Promise.all(Array.from({ length: 10 }, ask));
    expect(answers.filter(({ status }) => status >= 500)).toEqual([]);
    // Two at once, and trees.json reads both kinds of tree.
    if (most > 4) greedy.push(path);
  }
  expect(greedy).toEqual([]);
});

it('drops the oldest reader once 256 MiB of answers are unsent, and counts none that was taken', async () => {
  const { service, context } = await site.start();
  const answer = Buffer.alloc(100 * 2 ** 20);
  const sockets: Socket[] = [];
  const routes: Routes = (app) => {
    for (const addRoutes of [service.routes ?? []].flat()) addRoutes(app);
    app.get('/large', READERS, async ({ socket }) => (sockets.push(socket), answer));
  };
  const listener = await Listener.open('http', { host: '127.0.0.1', port: 0, setting: 'httpPort' });
  listener.route(await createHttpHandler([routes], context));
  onTestFinished(() => (sockets.forEach((socket) => socket.destroy()), listener.close()));
  async function ask() {
    const url = `http://127.0.0.1:${listener.port}/large`;
    const [response] = (await once(get(url, { agent: false }), 'response')) as [IncomingMessage];
    return response.on('error', () => undefined);
  }

  await ask();
  const taken = await ask();
  await Promise.all([once(sockets[1]!, 'close'), buffer(taken)]);
  await ask();
  expect(sockets[0]!.destroyed).toBe(false);
  await ask();
  expect([0, 2, 3].map((at) => sockets[at]!.destroyed)).toEqual([true, false, false]);
});
