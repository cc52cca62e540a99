import { concatBytes, toPem, utf8, writeElement } from '@rootline/codec';
import { generateKey } from '@rootline/hybrid';
import { createRequest, encodeName, parseRequest, writeDeviceName } from '@rootline/x509';
import { expect, it } from 'vitest';
import { createTestCa } from '../../test/test-ca.ts';
import { checkIssued } from './check-issued.ts';

const [ca, otherCa, signer] = [await createTestCa(), await createTestCa(), await generateKey('ecdsa-p256')];
const dns = (value: string) => ({ type: 'dns', value }) as const;
const names = [dns('a.test'), { type: 'ip', value: '192.0.2.7' } as const];
const device = { type: 'permanent-identifier', value: 'SN-1' } as const;
const request = parseRequest(await createRequest({ signer, names }));
const otherKey = (await generateKey('ecdsa-p256')).publicKey.spki;
const altSpki = (await generateKey('ml-dsa-65')).publicKey.spki;

const leafWith = (change = {}) => ca.sign({ spki: request.spki, names, ...change });
const check = (answer: Uint8Array, order = {}) =>
  checkIssued(answer, { identifiers: names, notBefore: null, notAfter: null, ...order }, request, new Date());

it('takes DER, and PEM with CRLF and text around it', async () => {
  const leaf = await leafWith({ subject: encodeName({ commonName: 'A.test' }) });
  const pem = [leaf, ca.root].map((der) => `subject=x\n${toPem('CERTIFICATE', der)}`).join('');
  for (const answer of [concatBytes(leaf, ca.root), utf8(pem.replaceAll('\n', '\r\n'))])
    expect(check(answer).map(({ der }) => Buffer.from(der))).toEqual(
      [leaf, ca.root].map((der) => Buffer.from(der)),
    );
});

it.each([
  ['another key', { spki: otherKey }],
  ['another alternative key', { altSpki }],
  ['lacks the name', { names: [names[0]] }],
  ['"dns:b.test", which was not ordered', { names: [...names, dns('b.test')] }],
  ['"permanent-identifier:SN-1", which was not ordered', { encodedNames: [writeDeviceName(device)] }],
  ['a type that cannot be ordered', { encodedNames: [writeElement(0x88, Uint8Array.of(42, 3))] }],
  ['common name "b.test"', { subject: encodeName({ commonName: 'b.test' }) }],
  ['common name "2001:db8::1"', { subject: encodeName({ commonName: '2001:db8::1' }) }],
  ['of a CA', { ca: {}, keyUsage: ['keyCertSign'] }],
  ['expired', { notAfter: new Date(Date.now() - 2000) }],
  ['not valid yet', { notBefore: new Date(Date.now() + 7_200_000) }],
])('refuses a leaf: %s', async (message, change) => {
  const answer = concatBytes(await leafWith(change), ca.root);
  expect(() => check(answer)).toThrow(message);
});

it('refuses what is no chain', async () => {
  const leaf = await leafWith();
  expect(() => check(leaf)).toThrow('without its issuer');
  expect(() => check(concatBytes(leaf, otherCa.root))).toThrow('does not verify');
  expect(() => check(utf8('<html>'))).toThrow('refused');
});

it.each(['notBefore', 'notAfter'])('holds the issuer to an ordered %s', async (end) => {
  const time = new Date(Date.now() + 3_600_000);
  const answer = concatBytes(await leafWith({ [end]: time }), ca.root);
  expect(check(answer, { [end]: time })).toHaveLength(2);
  expect(() => check(answer, { [end]: new Date(+time + 1000) })).toThrow(`its ${end}`);
});

it("lets a device's certificate leave its identifier out, but not name a host", async () => {
  const order = { identifiers: [device] };
  const [bare, hosted] = [await leafWith({ names: [] }), await leafWith()];
  expect(check(concatBytes(bare, ca.root), order)).toHaveLength(2);
  expect(() => check(concatBytes(hosted, ca.root), order)).toThrow('was not ordered');
});

it("refuses a device's identifier as a common name if it passes for a host", async () => {
  const answer = concatBytes(
    await leafWith({ names: [], subject: encodeName({ commonName: 'b.test' }) }),
    ca.root,
  );
  expect(() => check(answer, { identifiers: [{ ...device, value: 'b.test' }] })).toThrow(
    'common name "b.test"',
  );
});

it('refuses a leaf without an authority key identifier, or with a negative serial', async () => {
  const serial = Buffer.from('4142434445464748', 'hex');
  const spoiled = async (from: Buffer, to: string) =>
    concatBytes(
      await ca.sign({ spki: request.spki, names, serial }, (tbs) => {
        Buffer.from(to, 'hex').copy(tbs, tbs.indexOf(from));
      }),
      ca.root,
    );
  const [negative, unidentified] = [
    await spoiled(serial, 'c1'),
    await spoiled(Buffer.from('0603551d23', 'hex'), '0603551d7f'),
  ];
  expect(() => check(negative)).toThrow('negative');
  expect(() => check(unidentified)).toThrow('authority key identifier');
});
