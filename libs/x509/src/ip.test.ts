import { isIP } from 'node:net';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { canonicalIp } from './ip.ts';

it.each([
  ['192.0.2.1', '192.0.2.1'],
  ['2001:0DB8:0:0:0:0:0:0001', '2001:db8::1'],
  ['2001:db8::1:1:1:1:1', '2001:db8:0:1:1:1:1:1'],
  ['2001:db8:0:0:1:0:0:1', '2001:db8::1:0:0:1'],
  ['0:0:0:0:0:0:0:0', '::'],
  ['::ffff:c000:201', '::ffff:192.0.2.1'],
  ['64:ff9b::192.0.2.1', '64:ff9b::c000:201'],
])('writes %s as %s', (text, canonical) => {
  expect(canonicalIp(text)).toBe(canonical);
});

it.each([
  '',
  '1.2.3',
  '1.2.3.256',
  '01.2.3.4',
  '0x7f.0.0.1',
  '1.2.3.4\n',
  '[::1]',
  'fe80::1%eth0',
  ':::',
  '1::2::3',
  '1:2:3:4:5:6:7',
  '1:2:3:4::5:6:7:8',
  '1.2.3.4::',
  '12345::',
  '0:'.repeat(1000),
])('finds no address in case %#', (text) => {
  expect(canonicalIp(text)).toBeUndefined();
});

it('compresses zeros as the URL parser does', async () => {
  const groups = fc.array(fc.constantFrom('0', '00', '1', '0Ab0'), { minLength: 8, maxLength: 8 });
  await fc.assert(
    fc.property(groups, (parts) => {
      expect(`[${canonicalIp(parts.join(':'))}]`).toBe(new URL(`http://[${parts.join(':')}]`).hostname);
    }),
    { numRuns: 1000 },
  );
});

it('agrees with Node on what is an address', async () => {
  const pieces = fc.array(fc.constantFrom('1:', 'ff:', '1:2:3:', ':', '::', '1', '0', '1.2.3.4', '.'));
  await fc.assert(
    fc.property(pieces, (parts) => {
      expect(canonicalIp(parts.join('')) !== undefined).toBe(isIP(parts.join('')) !== 0);
    }),
    { numRuns: 5000 },
  );
});
