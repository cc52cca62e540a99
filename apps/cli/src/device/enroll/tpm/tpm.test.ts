import { concatBytes, fromHex, toHex, utf8 } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import * as fc from 'fast-check';
import { afterEach, expect, it, vi } from 'vitest';
import { ToolChannel } from './channel.ts';
import { readIssuers } from './endorsement.ts';
import { encodeKeyBlob, readKeyBlob } from './key-file.ts';
import { tctiOf } from './way.ts';
import { PASSWORD, send } from './wire.ts';

afterEach(() => vi.unstubAllEnvs());

function scripted(...responses: string[]) {
  const sent: string[] = [];
  return {
    sent,
    exchange: async (command: Uint8Array) => (sent.push(toHex(command)), fromHex(responses.shift()!)),
    [Symbol.asyncDispose]: async () => undefined,
  };
}
const failure = (code: string) => `80010000000a00000${code}`;

it('sends a command again while the TPM is busy', async () => {
  const channel = scripted(
    failure('922'),
    failure('90a'),
    '8002000000190000000080000001000000020abc0000010000',
  );
  const { handle, out } = await send(channel, 'Load', { handles: [0x80000000], sessions: [PASSWORD] });
  expect([handle, toHex(out.bytes(out.remaining))]).toEqual([0x80000001, '0abc']);
  expect(channel.sent).toEqual(Array(3).fill('80020000001b000001578000000000000009400000090000010000'));
});

it.each([
  ['9a2', /hierarchy has a password/],
  ['2e6', /lacks that kind of key/],
  ['902', /resource manager/],
  ['1df', /`tpm2_rc_decode 0x1df` says why/],
])('explains the code 0x%s', async (code, message) => {
  await expect(send(scripted(failure(code)), 'Create', {})).rejects.toThrow(message);
});

it('says how to get the tools', async () => {
  vi.stubEnv('PATH', import.meta.dirname);
  await using channel = new ToolChannel('device:none');
  await expect(send(channel, 'GetCapability', {})).rejects.toMatchObject({
    code: 'TPM_UNUSABLE',
    message: expect.stringContaining('install tpm2-tools'),
  });
});

it('takes the TCTI from the flag, then the variable, and never leaves the choice to the tools', () => {
  const env = { TPM2TOOLS_TCTI: 'tabrmd' };
  expect([tctiOf('mssim', env), tctiOf(undefined, env), tctiOf('', { TPM2TOOLS_TCTI: '' })]).toEqual([
    'mssim',
    'tabrmd',
    'device:/dev/tpmrm0',
  ]);
});

it('reads the key files that it writes, and refuses one that is cut short', async () => {
  const part = fc.uint8Array({ maxLength: 300 });
  await fc.assert(
    fc.property(fc.record({ public: part, private: part }), fc.nat(), (blob, cut) => {
      const file = utf8(encodeKeyBlob(blob));
      expect(Object.values(readKeyBlob(file)).map(toHex)).toEqual([blob.public, blob.private].map(toHex));
      expect(() => readKeyBlob(file.subarray(0, cut % (file.length - 10)))).toThrow(PkiError);
    }),
  );
});

it('finds no issuers in padding, and refuses whatever only begins like one', async () => {
  expect(readIssuers(new Uint8Array(64).fill(0xff))).toEqual([]);
  await fc.assert(
    fc.property(fc.uint8Array(), (bytes) => {
      expect(() => readIssuers(concatBytes(Uint8Array.of(0x30), bytes))).toThrow(PkiError);
    }),
  );
});
