import { fromHex } from '@rootline/codec';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { refusal } from '../../test/fixtures.ts';
import { certificateIdOf, parseCertificateId } from './certificate-id.ts';

const ID = 'aYhba4dGQEHhs3uEe6CuLN4ByNQ.AIdlQyE';

it("gives the id of RFC 9773's example", () => {
  const authorityKeyId = fromHex('69885b6b87464041e1b37b847ba0ae2cde01c8d4');
  expect(certificateIdOf({ authorityKeyId, serial: fromHex('0087654321') })).toBe(ID);
});

it.each([ID, 'aYhba4dGQEHhs3uEe6CuLN4ByNQ=.AIdlQyE=', 'aYhba4dGQEHhs3uEe6CuLN4ByNQ.h2VDIQ'])(
  'reads %s',
  (text) => {
    expect(certificateIdOf(parseCertificateId(text))).toBe(ID);
  },
);

it.each(['', 'abc', '.AIdlQyE', 'abc.', 'abc.def.ghi', 'a+c.AIdlQyE', `abc.${'A'.repeat(29)}`])(
  'refuses %j',
  (text) => {
    expect(() => parseCertificateId(text)).toThrow(refusal('REQUEST_INVALID'));
  },
);

it('blames the client for whatever it cannot read, and else has one spelling', async () => {
  const property = fc.property(fc.stringMatching(/^[\w=-]{0,30}\.?[\w=-]{0,30}$/), (text) => {
    let id: string;
    try {
      id = certificateIdOf(parseCertificateId(text));
    } catch (error) {
      expect(error).toMatchObject({ kind: 'invalid' });
      return;
    }
    expect(certificateIdOf(parseCertificateId(id))).toBe(id);
  });
  await fc.assert(property, { numRuns: 2000 });
});
