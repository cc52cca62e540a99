import { servesOnlyThisMachine } from '@rootline/platform';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { refusal } from '../../test/fixtures.ts';
import { type AddressPolicy, permittedAddresses } from './address-policy.ts';

const FORBIDDEN = refusal('VALIDATION_ADDRESS_FORBIDDEN');
const LOCAL = { allowLoopback: true, allowedRanges: [], deniedRanges: [] };
const REMOTE = { ...LOCAL, allowLoopback: false };

it.each([
  '169.254.0.1',
  '::ffff:169.254.0.1',
  '64:ff9b::a9fe:1',
  'fe80::1',
  'fd00::1%eth0',
  '100.100.100.200',
  '64:ff9b::6464:64c8',
  '168.63.129.16',
  '192.0.0.192',
  'fd00:ec2::1',
  'fd20:ce::254',
  '0.0.0.0',
  '::',
  '::7f00:1',
  '64:ff9b::7f00:1',
  '64:ff9b:1::a9fe:1',
  '2002:a9fe:1::1',
  '224.0.0.1',
  '255.255.255.255',
  'ff02::1',
  '0x7f.1',
  '',
])('always refuses %j', (address) => {
  for (const allowedRanges of [[], ['0.0.0.0/0', '::/0']]) {
    expect(() => permittedAddresses('a.test', [address], { ...LOCAL, allowedRanges })).toThrow(FORBIDDEN);
  }
});

it.each(['127.0.0.1', '127.9.9.9', '::1', '::ffff:7f00:1'])(
  'permits %s only to a local server',
  (address) => {
    expect(permittedAddresses('a.test', [address], LOCAL)).toEqual([address]);
    expect(() => permittedAddresses('a.test', [address], REMOTE)).toThrow(FORBIDDEN);
  },
);

it('keeps the permitted part of a mixed answer', () => {
  const permitted = ['10.0.0.1', '192.0.2.1', 'fd00::1', '64:ff9b::c000:201'];
  expect(permittedAddresses('a.test', ['127.0.0.1', ...permitted, 'fe80::1'], REMOTE)).toEqual(permitted);
});

it.each([
  ['127.0.0.1', 'https://localhost:8443', true],
  ['::1', 'https://[::1]', true],
  ['127.0.0.1', 'https://ca.localhost', true],
  ['127.0.0.1', 'https://ca.example.test', false],
  ['0.0.0.0', 'https://localhost', false],
])('judges whether a server on %s known as %s is local', (host, publicUrl, expected) => {
  expect(servesOnlyThisMachine(host, publicUrl)).toBe(expected);
});

function isPermitted(address: string, change: Partial<AddressPolicy>) {
  try {
    return permittedAddresses('a.test', [address], { ...REMOTE, ...change }).includes(address);
  } catch (error) {
    expect(error).toEqual(FORBIDDEN);
    return false;
  }
}

it.each<[string, Partial<AddressPolicy>, boolean]>([
  ['10.1.0.1', { allowedRanges: ['10.0.0.0/8'] }, true],
  ['::ffff:10.1.0.1', { allowedRanges: ['10.0.0.0/8'] }, true],
  ['192.0.2.1', { allowedRanges: ['10.0.0.0/8'] }, false],
  ['2002:a01:1::1', { allowedRanges: ['10.0.0.0/8'] }, false],
  ['64:ff9b::a01:1', { allowedRanges: ['10.0.0.0/8'] }, false],
  ['10.1.0.1', { allowedRanges: ['10.0.0.0/8'], deniedRanges: ['10.1.0.0/16'] }, false],
  ['127.0.0.1', { allowedRanges: ['127.0.0.1/32'] }, false],
  ['10.1.0.1', { allowedRanges: ['::/0'] }, false],
  ['10.1.0.1', { deniedRanges: ['::/0'] }, true],
  ['2001:db8::1', { deniedRanges: ['::/0'] }, false],
  ['2001:db8::1', { deniedRanges: ['0.0.0.0/0'] }, true],
  ['10.1.0.1', { deniedRanges: ['::ffff:10.0.0.0/104'] }, false],
  ['64:ff9b:1::', {}, false],
  ['2002:7f00:1::', { allowLoopback: true }, false],
  ['2001:0:4136:e378:8000:63bf:3fff:fdd2', { deniedRanges: ['192.0.2.45/32'] }, false],
])('judges %s under %j', (address, change, expected) => {
  expect(isPermitted(address, change)).toBe(expected);
});

it('denies an IPv4 address in each of its IPv6 forms, and only if it is denied', async () => {
  const octet = fc.integer({ min: 1, max: 99 });
  await fc.assert(
    fc.property(fc.tuple(octet, octet, octet, octet), (octets) => {
      const [a, b, c, d] = octets.map((value) => value.toString(16).padStart(2, '0'));
      const [e, f, g, h] = octets.map((value) => (255 - value).toString(16));
      for (const address of [
        `::ffff:${a}${b}:${c}${d}`,
        `::ffff:0:${a}${b}:${c}${d}`,
        `64:ff9b::${a}${b}:${c}${d}`,
        `64:ff9b:1::${a}${b}:${c}${d}`,
        `64:ff9b:1:0:${a}:${b}${c}:${d}00:0`,
        `64:ff9b:1:${a}:${b}:${c}${d}::`,
        `64:ff9b:1:${a}${b}:${c}:${d}00::`,
        `2002:${a}${b}:${c}${d}::1`,
        `2001:0:${a}${b}:${c}${d}::3fff:fdd2`,
        `2001:0:c000:201::${e}${f}:${g}${h}`,
        `2001:db8::5efe:${a}${b}:${c}${d}`,
        `2001:db8::200:5efe:${a}${b}:${c}${d}`,
      ]) {
        expect(isPermitted(address, {}), address).toBe(true);
        expect(isPermitted(address, { deniedRanges: [`${octets.join('.')}/32`] }), address).toBe(false);
      }
    }),
    { numRuns: 30 },
  );
});
