import { concatBytes, fromHex, toHex, utf8 } from '@rootline/codec';
import { encodeCbor } from '@rootline/codec/cbor';
import * as dice from '@rootline/dice';
import * as fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import type { Caller } from './callers.ts';
import { ask } from './client.ts';
import { createDispatcher } from './dispatcher.ts';
import { Root } from './root/root.ts';

const OWNER: Caller = { name: 'owner', prefix: [], mayPromote: true };
const ED25519 = dice.KEY_TYPES.ed25519.number;
const NONE = new Uint8Array();
const element = (byte: number) => new Uint8Array(64).fill(byte);
const anyElement = fc.uint8Array({ minLength: 64, maxLength: 64 });
const input: dice.DiceInput = {
  mode: 'normal',
  codeHash: element(1),
  hidden: utf8('hidden value'),
  profileName: 'test',
};

function newNode(secret: Uint8Array = new Uint8Array(32).fill(7)) {
  const logger = { debug: vi.fn(), info: vi.fn(), warn: vi.fn(), error: vi.fn() };
  const root = new Root(secret);
  const dispatch = createDispatcher(root, logger);
  const send = async (request: Uint8Array, caller = OWNER) => toHex(await dispatch(caller, request));
  return {
    ...{ root, logger, send },
    ask: (request: dice.DiceRequest, caller = OWNER) => ask((bytes) => dispatch(caller, bytes), request),
    promote: (context: Uint8Array, caller = OWNER) =>
      send(dice.encodeRequest({ operation: 'promote', context }), caller),
    /** Ed25519 signs alike each time, so equal answers mean equal keys. */
    answersAt: (path: Uint8Array[], caller = OWNER) =>
      Promise.all(requestsAt(path).map((request) => send(dice.encodeRequest(request), caller))),
  };
}

function requestsAt(
  path: Uint8Array[],
  type: number = ED25519,
  format = dice.FORMATS.x509,
): dice.DiceRequest[] {
  const common = {
    issuerKeyType: type,
    subjectKeyType: type,
    format,
    name: 'app',
    keyUsage: Uint8Array.of(1),
    challenge: utf8('nonce'),
  };
  const below = [...path, dice.compressInput(input)];
  return [
    { ...common, path, operation: 'rootCertificate' },
    { ...common, path, operation: 'cdiCertificate', input },
    { ...common, path: below, operation: 'ecaCertificate' },
    { ...common, path: below, operation: 'endEntityCertificate' },
    { ...common, path: below, operation: 'sign', message: utf8('message') },
  ];
}

describe.each(['x509', 'anyCose'] as const)('in %s', (format) => {
  it.each(dice.KEY_TYPE_NAMES)('a chain of %s keys verifies, and so does its signature', async (type) => {
    const node = newNode();
    const answers = await Promise.all(
      requestsAt([], dice.KEY_TYPES[type].number, dice.FORMATS[format]).map((request) => node.ask(request)),
    );
    const chain = dice.readDiceChain(concatBytes(...answers.map(({ certificate = NONE }) => certificate)));
    const id = dice.diceId(dice.deriveKey(new Uint8Array(32).fill(7), dice.ATTESTATION_KEY, type).publicKey);
    const verified = dice.verifyDiceChain(chain, { root: { id }, challenge: utf8('nonce') });
    expect(verified).toMatchObject({
      weakestAlgorithm: type,
      postQuantum: type.startsWith('ml'),
      layers: [{ position: 1 }],
    });
    dice.assertLeafSignature(verified, utf8('message'), answers[4]!.signature!);
    expect(JSON.stringify(node.logger.debug.mock.calls)).not.toMatch(/hidden|nonce|app|\d{3}/);
  });
});

it('answers for p after promoting by x, and to a caller pinned to x, as it did for [x, p]', async () => {
  const property = fc.asyncProperty(
    fc.uint8Array({ minLength: 1, maxLength: 80 }),
    anyElement,
    fc.array(anyElement, { maxLength: 4 }),
    async (secret, x, path) => {
      const node = newNode(secret);
      const before = await node.answersAt([x, ...path]);
      expect(before.filter((answer) => answer.startsWith('a114'))).toEqual([]);
      expect(await node.answersAt(path)).not.toEqual(before);
      expect(await node.answersAt(path, { ...OWNER, prefix: [x] })).toEqual(before);
      expect(await node.promote(x)).toBe('a0');
      expect(await node.answersAt(path)).toEqual(before);
    },
  );
  await fc.assert(property, { numRuns: 30 });
});

describe('promotion', () => {
  it('is atomic: each request is answered wholly from the root that it met', async () => {
    const node = newNode();
    const expected = await Promise.all(
      [[], [element(1)], [element(1), element(2)]].map((path) => node.answersAt(path)),
    );
    const [first, , second, , third] = await Promise.all([
      node.answersAt([]),
      node.promote(element(1)),
      node.answersAt([]),
      node.promote(element(2)),
      node.answersAt([]),
    ]);
    expect([first, second, third]).toEqual(expected);
  });

  it('wipes the old secret, as shutting down does', async () => {
    const [promoted, stopped] = [element(7), element(7)];
    await newNode(promoted).promote(element(1));
    newNode(stopped).root[Symbol.dispose]();
    expect([promoted, stopped]).toEqual([element(0), element(0)]);
  });

  it('drops the root if the derivation fails', async () => {
    const node = newNode();
    expect(() => node.root.promote(null as never)).toThrow(TypeError);
    expect(await node.promote(element(1))).toBe('a1141823');
  });

  it('is refused to a caller that is not named for it', async () => {
    const [node, other] = [newNode(), { ...OWNER, mayPromote: false }];
    expect(await node.promote(element(1), other)).toBe('a114198001');
    expect(await node.answersAt([])).toEqual(await newNode().answersAt([]));
    await expect(node.ask({ operation: 'promote', context: element(1) }, other)).rejects.toThrow(
      /32769: this caller may not promote/,
    );
  });
});

it('says what a caller may ask, also without a root', async () => {
  const pinned = { name: 'web', prefix: [element(1)], mayPromote: false };
  expect((await newNode(NONE).ask({ operation: 'capabilities' }, pinned)).capabilities).toEqual({
    ...{ requestTypes: [2, 3, 4, 5, 0x8001, 0x8002], keyTypes: [1, 2, 3, 0x8001, 0x8002, 0x8003, 0x8004] },
    ...{ formats: [1, 2, 0x8001], maxDepth: 63, maxRequestBytes: 524_288 },
  });
});

it('gives the same answers when its log cannot be written', async () => {
  const node = newNode();
  for (const write of Object.values(node.logger))
    write.mockImplementation(() => {
      throw new Error('no space left on device');
    });
  expect(await node.promote(element(1), { ...OWNER, mayPromote: false })).toBe('a114198001');
  expect(await node.promote(element(1))).toBe('a0');
  expect(await node.answersAt([])).toEqual(await newNode().answersAt([element(1)]));
});

describe('bad input', () => {
  const signWith = (...more: [number, unknown][]) =>
    encodeCbor([5, new Map([[2, ED25519], [7, Uint8Array.of(1)], ...more])]);
  const pathOf = (depth: number): [number, unknown] => [4, Array(depth).fill(element(1))];

  it.each([
    ['a path of 64', signWith(pathOf(64)), /^a116/],
    ['a path of 65', signWith(pathOf(65)), /^a1140e$/],
    ['an element of 63 bytes', signWith([4, [new Uint8Array(63)]]), /^a11417$/],
    ['a large message', signWith([9, new Uint8Array(500_000)]), /^a116/],
    ['too large a message', signWith([9, new Uint8Array(524_288)]), /^a1140d$/],
    ['any value under a key that is not read', fromHex('8205a402030741011863d8189ff6f93c00ff0160'), /^a116/],
    ['deep nesting under such a key', fromHex(`8205a302030741011863${'81'.repeat(100_000)}00`), /^a1140d$/],
    ['a name that is not UTF-8', fromHex('8205a302030741010661ff'), /^a1140d$/],
    ['an unknown type with a truncated payload', fromHex('8206a1'), /^a11412$/],
    ["libnat20's COSE for a root certificate", fromHex('82198001a202030502'), /^a1140a$/],
  ])('%s', async (_, request, answer) => {
    expect(await newNode().send(request)).toMatch(answer);
  });

  it("counts a caller's prefix in the depth", async () => {
    expect(await newNode().send(signWith(pathOf(64)), { ...OWNER, prefix: [element(1)] })).toBe('a1140e');
  });

  it('never crashes the dispatcher, and changes the root only by a promotion that succeeds', async () => {
    const seeds = [...requestsAt([element(1)]), { operation: 'promote', context: element(1) } as const].map(
      dice.encodeRequest,
    );
    const spliced = fc
      .tuple(
        fc.constantFrom(...seeds),
        fc.oneof(fc.nat(12), fc.noBias(fc.nat(300))),
        fc.nat(3),
        fc.uint8Array({ maxLength: 3 }),
      )
      .map(([seed, at, dropped, added]) =>
        concatBytes(seed.subarray(0, at), added, seed.subarray(at + dropped)),
      );
    const field = fc.tuple(
      fc.nat(22),
      fc.oneof(
        fc.nat(5),
        fc.uint8Array(),
        fc.array(anyElement, { maxLength: 2 }),
        fc.jsonValue({ maxDepth: 2 }),
      ),
    );
    const shaped = fc
      .tuple(fc.constantFrom(1, 2, 3, 4, 5, 0x8001, 0x8002), fc.array(field, { maxLength: 6 }))
      .map(([type, fields]) => encodeCbor([type, new Map(fields)]));
    const rootOf = ({ root }: { root: Root }) => root.withCdi([], toHex);
    const property = fc.asyncProperty(fc.oneof(fc.uint8Array(), spliced, shaped), async (request) => {
      const node = newNode();
      const before = rootOf(node);
      const answer = await node.send(request);
      expect(answer).toMatch(/^(a0$|a11[456]|a5198001)/);
      expect([node.logger.error.mock.calls, rootOf(node) === before]).toEqual([[], answer !== 'a0']);
    });
    await fc.assert(property, { numRuns: 3000 });
  });

  it('answers a fault of its own with a DICE error too', async () => {
    const node = newNode();
    vi.spyOn(node.root, 'withCdi').mockImplementation(() => {
      throw new Error('no memory');
    });
    expect([await node.send(signWith()), node.logger.error.mock.calls.length]).toEqual(['a11419100f', 1]);
  });
});
