import { createHash } from 'node:crypto';
import { utf8 } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { refusal } from '../../test/fixtures.ts';
import { parseHex } from './hex.ts';
import { encodeLayer, layerToJson, parseLayer } from './layer-file.ts';
import { connectNode } from './node.ts';
import { parsePolicy } from './policy.ts';

describe('a layer file', () => {
  const good = { mode: 'debug', codeHash: 'ab'.repeat(64), profileName: 'é\u202e' };
  const parse = (change = {}) => parseLayer(utf8(JSON.stringify({ ...good, ...change })));

  it('has zeros for what it leaves out', () => {
    const fields = `${good.codeHash}${'00'.repeat(128)}02${'00'.repeat(64)}`;
    expect(layerToJson(parse()).context).toBe(createHash('sha512').update(fields, 'hex').digest('hex'));
  });

  it('is written in ASCII, and read however it was saved', () => {
    const text = encodeLayer(parse());
    expect(text).toMatch(/^[\n -~]+$/);
    const edited = `\ufeff${text.replaceAll('\n', '\r\n').replace(good.codeHash, `0x${'AB'.repeat(64)}`)}`;
    for (const encoding of ['utf8', 'utf16le'] as const)
      expect(parseLayer(Buffer.from(edited, encoding))).toEqual(parse());
  });

  it.each([
    [{ codeHash: undefined }, /no codeHash/],
    [{ codeHash: 'ab'.repeat(32) }, /32 bytes/],
    [{ hidden: 7 }, /hidden is not hexadecimal/],
    [{ mode: undefined }, /mode/],
    [{ profileName: 1 }, /not text/],
    [{ hiden: '00' }, /not a layer/],
    [{ configurationDescriptor: 'a0' }, /not the SHA-512/],
    [{ configurationHash: good.codeHash }, /not the SHA-512/],
    [{ context: good.codeHash }, /context does not fit/],
  ])('is refused with %j', (change, message) => {
    expect(() => parse(change)).toThrow(refusal('DICE_LAYER_INVALID', message));
  });

  it('may have its mode in capitals', () => {
    expect(parse({ mode: ' Debug ' })).toEqual(parse());
  });

  it('is not quoted when it is damaged', () => {
    expect(() => parseLayer(utf8('{"hidden": c0ffee}'))).toThrow(
      refusal('DICE_LAYER_INVALID', /^(?!.*c0ffee).*not JSON/),
    );
  });

  it('is never made of other JSON', async () => {
    await fc.assert(
      fc.property(fc.json(), (text) => void expect(() => parseLayer(utf8(text))).toThrow(PkiError)),
    );
  });
});

it.each(['0aff', '0AFF', '0a:FF', '0X0aff', ' 0a ff\n'])('reads the hexadecimal %j', (text) => {
  expect(parseHex('--flag', text, [2])).toEqual(Uint8Array.of(10, 255));
});

it.each(['', '0x', 'abc', 'wxyz', 'aabbcc'])('refuses the hexadecimal %j', (text) => {
  expect(() => parseHex('--flag', text, [2])).toThrow(refusal('USAGE'));
});

it('keeps the highest minimum of each component', () => {
  expect(parsePolicy({ minSecurityVersion: ['3', 'a=b=5', '2', 'a=b=4'], codeHash: ['0xAB'] })).toEqual({
    minSecurityVersion: 3,
    minSecurityVersions: { 'a=b': 5 },
    codeHashes: ['ab'],
  });
});

it.each([{ anyMode: true, mode: ['debug'] }, { mode: ['any'] }, { minSecurityVersion: ['os='] }])(
  'refuses the policy %j',
  (flags) => {
    expect(() => parsePolicy(flags)).toThrow(refusal('USAGE'));
  },
);

it.each([
  [{ socket: '' }, /no DICE node/],
  [{ socket: 'a', address: 'localhost:1' }, /give one/],
  [{ socket: 'a', caFile: 'b' }, /are for --address/],
  [{ address: 'https://localhost:1' }, /HOST:PORT/],
  [{ address: 'localhost:1' }, /all three/],
])('refuses to look for a node at %j', async (flags, message) => {
  await expect(connectNode(flags)).rejects.toThrow(refusal('USAGE', message));
});
