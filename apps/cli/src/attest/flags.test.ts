import { expect, it } from 'vitest';
import { refusal } from '../../test/fixtures.ts';
import { parseQuestion } from './flags.ts';

const webAuthn = { rpId: 'example.org', origin: ['https://example.org'], challenge: '-_8' };

it('takes origins and challenges as people copy them', () => {
  const origin = ['https://Example.org:443/login', 'android:apk-key-hash:Ab_c'];
  expect(parseQuestion({ ...webAuthn, origin, challenge: '+/8=', topOrigin: ['http://a.test:81/'] })).toEqual(
    {
      rpId: 'example.org',
      origins: ['https://example.org', 'android:apk-key-hash:Ab_c'],
      challenge: Uint8Array.of(0xfb, 0xff),
      topOrigins: ['http://a.test:81'],
    },
  );
});

it.each([
  [{ ...webAuthn, origin: ['example.org'] }, /not an origin/],
  [{ ...webAuthn, origin: ['localhost:8000'] }, /not an origin/],
  [{ ...webAuthn, rpId: 'https://example.org' }, /not a domain/],
  [{ ...webAuthn, challenge: 'a*b' }, /not base64url/],
  [{ ...webAuthn, challenge: '' }, /not base64url/],
  [{ ...webAuthn, sameOrigin: true, topOrigin: ['https://a.test'] }, /exclude/],
  [{ ...webAuthn, rootId: '00' }, /--root-id is for/],
  [{ ...webAuthn, keyAuthorization: 'a.b' }, /leave out/],
  [{ keyAuthorization: 'token' }, /thumbprint/],
])('refuses %j', (flags, message) => {
  expect(() => parseQuestion(flags)).toThrow(refusal('USAGE', message));
});
