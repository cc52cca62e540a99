import { generateKey } from '@rootline/hybrid';
import { expect, it } from 'vitest';
import { deviceContent } from './content.ts';

const { publicKey } = await generateKey('ecdsa-p256');
const tpm = {
  manufacturer: 'id:00000000',
  model: 'm',
  version: 'v',
  ekHash: '11'.repeat(32),
  ekCertificateHash: '',
};
const facts = {
  deviceId: 'ab'.repeat(16),
  purpose: 'idevid',
  publicKey,
  identifiers: [],
  serial: '',
  tpm,
} as const;

it.each([
  ['A-1', true],
  ['A_1', false],
  ['9'.repeat(65), false],
])("puts the serial %s into an IDevID's subject: %s", (serial, fits) => {
  expect(Buffer.from(deviceContent({ ...facts, serial }).subject).includes(serial)).toBe(fits);
});

it("refuses a TPM's certificate without a TPM", () => {
  expect(() => deviceContent({ ...facts, tpm: undefined })).toThrow('needs a TPM');
});
