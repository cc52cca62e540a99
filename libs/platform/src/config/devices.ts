import { z } from 'zod';
import {
  absolutePath,
  atLeastOne,
  domainName,
  fromJson,
  integer,
  listOf,
  mapOf,
  oneOf,
  section,
  serviceUrl,
  text,
} from './values.ts';

const files = listOf(absolutePath).optional();
const json = <Value>(schema: z.ZodType<Value>): z.ZodType<Value> => z.preprocess(fromJson, schema);

// Spelled out here, so that reading the settings loads no cryptography.
export const deviceRoots = json(
  section({
    tpm: files,
    'tpm-ek': files,
    apple: files,
    'apple-webauthn': files,
    'android-key': files,
    step: files,
    packed: files,
    'fido-u2f': files,
    intermediates: files,
  }),
);

export const revocationList = text.refine(
  (value) => absolutePath.safeParse(value).success || serviceUrl.safeParse(value).success,
  'must be an absolute path or an https:// URL',
);

const hashes = listOf(text.regex(/^(?:[\da-f]{2})+$/i, 'must list hashes in hexadecimal')).optional();
const securityVersion = z.preprocess(String, integer(0, Number.MAX_SAFE_INTEGER));

export const dicePolicy = json(
  section({
    modes: atLeastOne(oneOf('normal', 'debug', 'recovery', 'not-configured')).optional(),
    codeHashes: hashes,
    authorityHashes: hashes,
    minSecurityVersion: securityVersion.optional(),
    minSecurityVersions: z.record(text, securityVersion).optional(),
  }),
);

/** JSON gives numbers and booleans where a file gives text. */
const scalar = z.preprocess(
  (value) => (typeof value === 'number' || typeof value === 'boolean' ? String(value) : value),
  text,
);

export const claimRules = mapOf(
  section({
    formats: atLeastOne(text),
    claim: text,
    equals: scalar.optional(),
    oneOf: z.array(scalar, { error: 'must be a list' }).optional(),
    atLeast: scalar
      .refine((value) => /^\d+(?:\.\d+)*$/.test(value), 'must be a number or a version, as in 17.2')
      .optional(),
  }).refine(
    (rule) => [rule.equals, rule.oneOf, rule.atLeast].filter((test) => test !== undefined).length === 1,
    'must have exactly one of equals, oneOf and atLeast',
  ),
);

export const authorizerNames = atLeastOne(oneOf('inventory', 'webhook', 'apple-business', 'allow-all'));

const webhook = section({
  // Unlike a base URL, it keeps a final slash.
  url: text.refine(
    (value) => serviceUrl.safeParse(value).success,
    'must be an https:// URL, or http:// on loopback, without credentials or a query',
  ),
  secretFile: absolutePath,
  caFile: absolutePath.optional(),
});

export type WebhookSettings = z.output<typeof webhook>;

export const authorizerWebhook = json(webhook);
export const observerWebhooks = mapOf(webhook);

export const appleBusiness = json(
  section({
    clientId: text,
    keyId: text,
    keyFile: absolutePath,
    tokenUrl: serviceUrl.prefault('https://account.apple.com/auth/oauth2/token'),
    apiUrl: serviceUrl.prefault('https://api-business.apple.com'),
    caFile: absolutePath.optional(),
  }),
);

export const tpmCertificates = listOf(oneOf('ek', 'ldevid', 'iak', 'idevid'));

const origin = text.refine(
  (value) => value.startsWith('https://') && URL.parse(value)?.origin === value,
  'must list origins, as in https://ca.example.com',
);
const aaguid = text.toLowerCase().regex(/^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/, 'must list UUIDs');

export const securityKeys = json(
  section({
    rpId: domainName.optional(),
    origins: atLeastOne(origin).optional(),
    conveyance: oneOf('none', 'indirect', 'direct', 'enterprise').prefault('direct'),
    types: atLeastOne(oneOf('basic', 'self', 'attca', 'anonca', 'none')).optional(),
    aaguids: atLeastOne(aaguid).optional(),
    attachment: oneOf('platform', 'cross-platform').optional(),
    userVerification: oneOf('required', 'preferred', 'discouraged').prefault('preferred'),
  }),
);
