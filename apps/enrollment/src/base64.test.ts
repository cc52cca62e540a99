import { expect, it } from 'vitest';
import { decodeBase64 } from './base64.ts';
import { bytes } from './tpm/request.ts';

it.each(['+/8=', '+/8', '-_8=', '-_8', '+/\r\n8=\n'])('reads %j', (text) => {
  expect(decodeBase64(text)).toEqual(Uint8Array.of(0xfb, 0xff));
});

it.each(['AAAAA', 'AAAA=', 'AA==AA==', '+_8=', 'serial,name'])('refuses %j', (text) => {
  expect([decodeBase64(text), bytes.safeParse(text).error?.issues[0]?.message]).toEqual([
    undefined,
    'must be base64',
  ]);
});
