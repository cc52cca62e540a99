import { z } from 'zod';
import { count, time } from './values.ts';

/** Room for a full CRL in base64. */
export const MAX_RECOVERY_BYTES = 2 * 1024 * 1024;
export const MAX_RECOVERED_AT_ONCE = 64;

const ders = z.array(z.base64()).max(MAX_RECOVERED_AT_ONCE).default([]).describe('DER, in base64.');

export const restores = z.strictObject({
  items: z.array(z.strictObject({ backupTakenAt: time, restoredAt: time })).describe('Oldest first.'),
});

export const request = z.strictObject({ certificates: ders, crls: ders });

export const recovered = z.strictObject({
  certificates: count.describe('How many were new.'),
  revocations: count.describe('Likewise.'),
  withoutCertificate: count.describe('Those of the revocations whose certificate is still lost.'),
  skipped: z.array(z.string()).describe('What no issuer of this installation issued.'),
});
