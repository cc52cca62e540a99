import { fromHex } from '@rootline/codec';
import { expect, it } from 'vitest';
import { createCa, refusal, scripted } from '../test/fixtures.ts';
import { certificateId, defaultRenewalTime, renewalAdvice } from './renewal.ts';

const ca = await createCa('Root');
const leaf = await ca.issue({ notBefore: new Date('2030-01-01'), notAfter: new Date('2030-01-31') });
const serving = (start: string, end: string) =>
  scripted({
    '/ari': [{ body: { suggestedWindow: { start: `${start}T00:00:00Z`, end: `${end}T00:00:00Z` } } }],
  });

it('gives the id of RFC 9773 §4.1', () => {
  const authorityKeyId = fromHex('69885b6b87464041e1b37b847ba0ae2cde01c8d4');
  expect(certificateId({ ...leaf, authorityKeyId, serial: fromHex('0087654321') })).toBe(
    'aYhba4dGQEHhs3uEe6CuLN4ByNQ.AIdlQyE',
  );
});

it('falls back to two thirds of the lifetime', () => {
  expect(defaultRenewalTime(leaf)).toEqual(new Date('2030-01-21'));
});

it('picks one moment of the window for each certificate', async () => {
  using mock = await serving('2030-01-10', '2030-01-12');
  const moments = [];
  for (const one of [leaf, leaf, await ca.issue(), await ca.issue()])
    moments.push((await renewalAdvice(mock.session, one))!.renewAt.toISOString());
  for (const moment of moments) expect(moment).toMatch(/^2030-01-1[01]/);
  expect(moments[0]).toBe(moments[1]);
  expect(new Set(moments).size).toBeGreaterThan(1);
});

it.each([
  ['2030-01-10', '2030-01-10', /does not end after/],
  ['2030-01-31', '2030-02-01', /outlasts/],
  ['soon', '2030-01-10', /start/],
])('refuses the window from %s to %s', async (start, end, message) => {
  using mock = await serving(start, end);
  await expect(renewalAdvice(mock.session, leaf)).rejects.toEqual(refusal('ACME_ANSWER_INVALID', message));
});
