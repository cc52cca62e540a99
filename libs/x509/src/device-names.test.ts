import { fromHex, writeSequence } from '@rootline/codec';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { deviceNameFlaw, readDeviceNames, writeDeviceName } from './device-names.ts';

const read = (name: Uint8Array) =>
  readDeviceNames([{ oid: '2.5.29.17', critical: false, value: writeSequence(name) }]);

it.each([
  ['permanent-identifier', 'AB', 'a01206082b06010505070803a00630040c024142'],
  ['permanent-identifier', 'AB/1.2.3', 'a01606082b06010505070803a00a30080c02414206022a03'],
  ['hardware-module', 'AB/1.2.3', 'a01606082b06010505070804a00a300806022a0304024142'],
] as const)('writes and reads the %s %s', (type, value, hex) => {
  expect(writeDeviceName({ type, value }).toHex()).toBe(hex);
  expect(read(fromHex(hex))).toEqual([{ type, value }]);
});

it.each([
  ['a "/" in its value', 'a01506082b06010505070803a00930070c05412f312e32'],
  ['a binary serial', 'a01606082b06010505070804a00a300806022a030402ff00'],
  ['no value', 'a01206082b06010505070803a006300406022a03'],
])('gives no text to a name with %s', (_, hex) => {
  expect(read(fromHex(hex))).toEqual([null]);
});

it.each([
  '',
  '/1.2',
  'a/',
  'a/b',
  'a/1.40',
  'a/1.02',
  'a/3.1',
  'a/1.2/1.2',
  'a\0',
  '\ud800',
  'a'.repeat(257),
])('refuses %j', (value) => {
  expect(() => writeDeviceName({ type: 'permanent-identifier', value })).toThrow(
    expect.objectContaining({ code: 'NAME_MALFORMED' }),
  );
});

it('needs the type of a module', () => {
  expect(deviceNameFlaw({ type: 'hardware-module', value: 'a' })).toMatch(/SERIAL\/OID/);
});

it('reads back whatever it writes', async () => {
  const id = fc
    .string({ unit: 'grapheme', minLength: 1, maxLength: 20 })
    .filter((text) => !/[/\p{Cc}\ufffd]/u.test(text));
  await fc.assert(
    fc.property(
      fc.constantFrom('permanent-identifier', 'hardware-module'),
      id,
      fc.nat(),
      (type, text, arc) => {
        const name = { type, value: `${text}/2.25.${arc}` };
        expect(read(writeDeviceName(name))).toEqual([name]);
      },
    ),
  );
});
