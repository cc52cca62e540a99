// A real node behind its socket: start, CPU per request and memory, each beside a bare Node HTTP server's.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { encodeRequest, KEY_TYPES } from '@rootline/dice';
import { Child } from '../../support/child.ts';
import { DiceNode, post } from '../../support/dice-node.ts';
import { usageOfTree } from '../usage.ts';

const [STARTS, WARM_UP, COUNT] = process.argv.includes('--quick') ? [1, 0, 1] : [7, 1000, 2000];
const BARE = `require('node:http').createServer((request, response) => request.resume().on('end', () => response.end('ok')))
  .listen(process.argv[1], () => console.log('ready'))`;

const cpuOf = (child: Child) => usageOfTree(child.process.pid!)!.cpuMs;
const peakMbOf = (child: Child) =>
  (Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${child.process.pid}/status`, 'utf8'))![1]) * 1024) / 1e6;

/** The median of several starts, of which the last is left running. */
async function started(spawn: (round: number) => Child) {
  const times: number[] = [];
  for (let round = 1; ; round++) {
    const [start, child] = [performance.now(), spawn(round)];
    await Promise.race([once(child.process.stdout!, 'data'), child.exited]);
    if (!child.isRunning) throw new Error(child.stderr);
    times.push(performance.now() - start);
    if (round === STARTS)
      return {
        child,
        ms: times.sort((a, b) => a - b)[STARTS >> 1]!,
        [Symbol.asyncDispose]: async () => void (await child.stop()),
      };
    await child.stop();
  }
}

async function cpuPerRequest(child: Child, socket: string, request: Uint8Array) {
  async function send(count: number) {
    for (let sent = 0; sent < count; sent++) {
      const { body } = await post(socket, request);
      if (body[1] === 20) throw new Error(`the node answered ${body.toString('hex')}`);
    }
  }
  await send(WARM_UP);
  const before = cpuOf(child);
  await send(COUNT);
  return (cpuOf(child) - before) / COUNT;
}

await using home = new DiceNode(randomBytes(32));
const bareSocket = (round: number) => join(home.home, `bare-${round}.sock`);
await using bare = await started((round) => new Child(process.execPath, ['-e', BARE, bareSocket(round)]));
await using node = await started(() => home.spawn());
const bareCpu = await cpuPerRequest(bare.child, bareSocket(STARTS), randomBytes(300));

const row = (label: string, ours: number, theirs: number, digits: number) =>
  console.log(
    `| ${label} | ${ours.toFixed(digits)} | ${theirs.toFixed(digits)} | ${(ours / theirs).toFixed(1)} |`,
  );
console.log('| | The node | A bare server | Ratio |\n| --- | --- | --- | --- |');
row('Start, ms', node.ms, bare.ms, 0);
for (const type of ['ecdsa-p256', 'ed25519', 'mldsa65-ecdsa-p256'] as const) {
  const { number } = KEY_TYPES[type];
  const fields = {
    ...{
      issuerKeyType: number,
      subjectKeyType: number,
      format: 1,
      path: Array.from({ length: 4 }, () => randomBytes(64)),
    },
    ...{ name: 'app', keyUsage: Uint8Array.of(1), challenge: randomBytes(32), message: randomBytes(64) },
    input: {
      mode: 'normal',
      codeHash: randomBytes(64),
      configurationHash: randomBytes(64),
      authorityHash: randomBytes(64),
    } as const,
  };
  for (const operation of ['cdiCertificate', 'endEntityCertificate', 'sign'] as const)
    row(
      `CPU of ${operation}, ${type}, ms`,
      await cpuPerRequest(node.child, home.socket, encodeRequest({ ...fields, operation })),
      bareCpu,
      2,
    );
}
row('Peak RSS, MB', peakMbOf(node.child), peakMbOf(bare.child), 0);
