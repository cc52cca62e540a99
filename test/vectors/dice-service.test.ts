import { createPublicKey, verify } from 'node:crypto';
import { cborBytes, cborMap, readCbor, readDer, toHex } from '@rootline/codec';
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

describe.concurrent.each([
  ['service', 142],
  ['errors', 49],
  ['known-answers', 9],
  ['quirks', 14],
])('libnat20-%s', (name, count) => {
  it('has all its cases', () => expect(casesOf(name)).toHaveLength(count));

  it.each(casesOf(name))('$id', async ({ id, root_cdi: root, steps }) => {
    await using node = await new DiceNode(bytesOf(root)).start();
    const stricter = name === 'quirks' && STRICTER[id];
    for (const step of steps)
      check(
        stricter ? { match: 'exact', response: stricter } : step,
        await node.exchange(bytesOf(step.request)),
      );
  });
});
