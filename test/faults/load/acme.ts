import { setTimeout } from 'node:timers/promises';
import { AcmeClient } from '../../support/acme-client.ts';
import type { Target } from '../targets/target.ts';
import type { Caller } from './caller.ts';

const POLL_MS = 300;

/** A client that sends each request again until it is answered. */
export async function registerPatiently(target: Target, caller: Caller) {
  const { challenges, endpoints } = target;
  const client = await AcmeClient.register({ challenges, endpoints, fetch: caller.fetch });
  const post = client.post.bind(client);
  client.post = (url, payload) =>
    caller.patiently(async () => {
      const answer = await post(url, payload);
      // The nonces that it has kept end with a step of the clock.
      if (answer.body.type?.endsWith(':badNonce')) throw caller.setback('badNonce');
      return answer;
    });
  client.settled = async (url) => {
    for (;;) {
      const resource = await client.read(url);
      if (resource.status !== 'processing') return resource;
      await setTimeout(POLL_MS);
    }
  };
  return client;
}

/** It never gives an order up, so one that a fault has spoilt or stranded shows. */
export async function completeOrder(client: AcmeClient, name: string, csr: Uint8Array) {
  const ready = await client.readyOrder([name]);
  const answer = await client.finalize(ready, csr);
  // That is the answer to a repeat whose first try had arrived.
  if (answer.status !== 200 && !answer.body.type.endsWith(':orderNotReady'))
    throw new Error(`finalize answered ${answer.status}: ${JSON.stringify(answer.body)}`);
  const order = answer.body.status === 'valid' ? answer.body : await client.settled(ready.url);
  if (order.status !== 'valid') throw new Error(`an order ended as ${JSON.stringify(order)}`);
  return (await client.download(order)).leaf;
}
