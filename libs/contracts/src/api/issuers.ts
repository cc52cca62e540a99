import { z } from 'zod';
import { count, form, name, pasted, pem, time } from './values.ts';

const subtrees = z.array(name).max(100).default([]);
const constraints = z.strictObject({ permitted: subtrees, excluded: subtrees });
const chain = pasted.describe("The CA's certificate and those above it up to the root, as PEM in any order.");
const keys = pasted.describe('Unencrypted PKCS#8 keys as PEM, one after the other.');

export const profileList = z.strictObject({
  items: z.array(
    z.strictObject({
      name: z.string(),
      hierarchy: z.string(),
      lifetimeSeconds: count,
      usages: z.array(z.string()),
      keyTypes: z.array(z.string()).nullable().describe('Null allows every type.'),
      acme: z.enum(['open', 'bound', 'off']).describe('For any ACME account, for bound ones, or for none.'),
    }),
  ),
});

/** A pending issuer has no certificate yet, so all that comes from one is null. */
export const issuer = z.strictObject({
  name: z.string(),
  hierarchy: z.string(),
  role: z.enum(['root', 'issuing', 'external']),
  state: z.enum(['pending', 'active', 'retired', 'revoked']),
  isOffline: z.boolean(),
  parent: z.string().nullable(),
  form: form.nullable(),
  serial: z.string().nullable(),
  subject: z.string().nullable(),
  fingerprint: z.string().nullable().describe('SHA-256 of the certificate, in hexadecimal.'),
  notBefore: time.nullable(),
  notAfter: time.nullable(),
  constraints: constraints.nullable(),
  certificate: pem.nullable(),
  crossCertificate: pem.nullable(),
});

export const issuerList = z.strictObject({ items: z.array(issuer) });

export const rotateRequest = z.strictObject({
  constraints: constraints.optional().describe('Without them the old ones stay; empty ones remove them.'),
});
export const issuerCsrRequest = z.strictObject({ form: form.default('classic') });
export const issuerCsr = z.strictObject({ name: z.string(), csr: pem });
export const completeRequest = z.strictObject({ chain });
export const importRequest = z.strictObject({ chain, keys });
export const exportRequest = z.strictObject({ passphrase: z.string() });
export const exportedKeys = z.strictObject({ keys: pem.describe('Encrypted PKCS#8 keys as PEM.') });
export const onlineRequest = z.strictObject({ keys });
