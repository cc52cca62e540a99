import { servesOnlyThisMachine } from '@rootline/platform';
import { expect, it } from 'vitest';
import { refusal } from '../../test/fixtures.ts';
import { permittedAddresses } from './address-policy.ts';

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
  '224.0.0.1',
  '255.255.255.255',
  'ff02::1',
  '0x7f.1',
  '',
])('always refuses %j', (address) => {
  expect(() => permittedAddresses('a.test', [address], LOCAL)).toThrow(FORBIDDEN);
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
