import { createPublicKey, verify } from 'node:crypto';
import { cborBytes, cborMap, readCbor, readDer, toHex } from '@rootline/codec';
// oxlint-disable-next-line @nx/enforce-module-boundaries -- a process for each case would take a minute
import { serveInProcess } from '@rootline/dice-node/testing';
import { describe, expect, it } from 'vitest';
import { DiceNode } from '../support/dice-node.ts';
import { readJsonVector } from './vectors.ts';

const bytesOf = (hex: string) => Buffer.from(hex, 'hex');
const casesOf = (name: string): any[] => readJsonVector(`dice/libnat20-${name}.json`).cases;

// Where this node is stricter than libnat20. docs/dice.md has the same list.
const STRICTER: Record<string, string> = {
  'path-element-32-bytes': 'a11417',
  'path-element-empty': 'a11417',
  'trailing-bytes': 'a1140d',
  'duplicate-key-last-wins': 'a1140d',
  'key-type-truncated-to-32-bits': 'a11419100b',
  'text-key-empty-is-skipped': 'a1140d',
};

/** Takes an ECDSA answer apart into its signature and all the rest. */
function split(response: Uint8Array) {
  const [[key, item]] = [...cborMap(readCbor(response), 'the answer')] as [any];
  const value = cborBytes(item, 'its value');
  if (key === 22) return { rest: [key], signature: value, dsaEncoding: 'ieee-p1363' as const };
  if (value[0] === 0x30) {
    const [tbs, algorithm, signature] = readDer(value).children;
    return {
      rest: [key, toHex(tbs!.raw), toHex(algorithm!.raw)],
      signature: signature!.content.subarray(1),
      dsaEncoding: 'der' as const,
    };
  }
  const signature = cborBytes(readCbor(value).children[3], 'the signature');
  return {
    rest: [key, toHex(value.subarray(0, -signature.length))],
    signature,
    dsaEncoding: 'ieee-p1363' as const,
  };
}

function check(step: any, response: Buffer) {
  if (step.match === 'exact') return expect(response.toString('hex')).toBe(step.response);
  const { rest, signature, dsaEncoding } = split(response);
  expect(rest).toEqual(split(bytesOf(step.response)).rest);
  const { type, public_key: point } = step.signer;
  const key = createPublicKey({
    key: bytesOf(`04${point}`),
    format: 'raw-public',
    asymmetricKeyType: 'ec',
    namedCurve: type,
  });
  expect(verify(`sha${type.slice(2)}`, bytesOf(step.signed_bytes), { key, dsaEncoding }, signature)).toBe(
    true,
  );
}

async function replay({ id, steps }: any, file: string, node: DiceNode) {
  const stricter = file === 'quirks' && STRICTER[id];
  for (const step of steps)
    check(
      stricter ? { match: 'exact', response: stricter } : step,
      await node.exchange(bytesOf(step.request)),
    );
}

describe.each([
  ['service', 142],
  ['errors', 49],
  ['known-answers', 9],
  ['quirks', 14],
])('libnat20-%s', (name, count) => {
  it('has all its cases', () => expect(casesOf(name)).toHaveLength(count));

  it.each(casesOf(name))('$id', async (one) => {
    await using node = new DiceNode(bytesOf(one.root_cdi));
    await using stack = new AsyncDisposableStack();
    stack.use(await serveInProcess(node.env));
    await replay(one, name, node);
  });
});

// Each case has a root of its own, so only these few get a process: a promotion, no root, and a long root.
it.each([
  ['service', ({ id }: any) => id === 'promote-p256-x2'],
  ['errors', ({ root_cdi: root }: any) => root === ''],
  ['known-answers', () => true],
])('`rootline serve dice-node` answers a case of libnat20-%s', async (name, isChosen) => {
  const one = casesOf(name).find(isChosen);
  await using node = new DiceNode(bytesOf(one.root_cdi));
  await node.start();
  await replay(one, name, node);
});
