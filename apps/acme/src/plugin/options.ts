import { PkiError } from '@rootline/errors';
import { type Config, loadConfig, SETTINGS } from '@rootline/platform';
import { z } from 'zod';
import { DEVICE_CHALLENGE_TYPES } from '../challenges/proof.ts';
import { PATHS } from '../urls.ts';
import type { AcmePluginOptions, AcmeSettings } from './ports.ts';

export const BUILT_IN = ['http-01', 'dns-01', 'tls-alpn-01', 'dns-account-01'] as const;

const SETTING_NAMES = {
  termsUrl: 'acmeTermsUrl',
  authorizationLifetime: 'acmeAuthorizationLifetime',
  http01Port: 'acmeHttp01Port',
  tlsalpn01Port: 'acmeTlsalpn01Port',
  dnsServers: 'acmeDnsServers',
  allowedRanges: 'acmeAllowedRanges',
  deniedRanges: 'acmeDeniedRanges',
  caaIdentities: 'acmeCaaIdentities',
  rateLimits: 'acmeRateLimits',
} as const satisfies Record<keyof AcmeSettings, keyof Config>;

// Each message completes the sentence "<option> ...".
const AN_OBJECT = { error: 'must be an object' };
const A_LIST = { error: 'must be a list' };
const A_NAME = 'must be up to 63 lower-case letters, digits and hyphens, and begin with a letter';
const A_DEADLINE = 'must be a whole number from 1 to 60000';

const method = z.custom((value) => typeof value === 'function', 'must be a function');
const name = z.string(A_NAME).regex(/^[a-z][a-z\d-]{0,62}$/, A_NAME);
const oneOf = (values: readonly string[]): z.ZodType => z.enum(values, `must be one of ${values.join(', ')}`);

function distinct<Item>(item: z.ZodType<Item>, key: keyof Item & string): z.ZodType {
  return z
    .array(item, A_LIST)
    .refine((all) => new Set(all.map((one) => one[key])).size === all.length, `must not have a ${key} twice`)
    .optional();
}

const profileName = name.refine(
  (given) => !Object.values(PATHS).some((path) => path.split('/')[2] === given),
  "is the name of one of ACME's resources",
);

const challengeVerifier = z.object(
  {
    type: name.refine(
      (given) => !DEVICE_CHALLENGE_TYPES.some((type) => type === given),
      'is for devices; see verifiers.devices',
    ),
    proves: z.array(oneOf(['dns', 'wildcard', 'ip']), A_LIST).min(1, 'must not be empty'),
    verify: method,
  },
  AN_OBJECT,
);

const settings = Object.entries(SETTING_NAMES).map(([option, setting]): [string, z.ZodType] => [
  option,
  z
    .preprocess((value) => (typeof value === 'number' ? String(value) : value), SETTINGS[setting].schema)
    .optional(),
]);

const Options = z.strictObject({
  databaseUrl: z
    .string('must be a postgres:// URL')
    .pipe(SETTINGS.databaseUrl.schema as z.ZodType<string, string>),
  publicUrl: z.string('must be an https:// URL').pipe(SETTINGS.publicUrl.schema as z.ZodType<string, string>),
  issuer: z.object(
    {
      profiles: z
        .record(profileName, z.string('must be a description'), AN_OBJECT)
        .refine((all) => Object.keys(all).length > 0, 'must not be empty')
        .optional(),
      issue: method,
      revoke: method,
    },
    AN_OBJECT,
  ),
  authorizer: z.object({ authorize: method }, AN_OBJECT),
  verifiers: z
    .strictObject(
      {
        builtIn: z.array(oneOf(BUILT_IN), A_LIST).optional(),
        challenges: distinct(challengeVerifier, 'type'),
        devices: distinct(z.object({ format: name, verify: method }, AN_OBJECT), 'format'),
      },
      AN_OBJECT,
    )
    .refine(
      ({ builtIn = BUILT_IN, challenges = [], devices = [] }) =>
        [builtIn, challenges, devices].flat().length > 0,
      'must offer at least one challenge',
    )
    .optional(),
  observers: distinct(z.object({ name, observe: method }, AN_OBJECT), 'name'),
  externalKeys: z.object({ secretOf: method }, AN_OBJECT).optional(),
  deadlineMs: z.int(A_DEADLINE).min(1, A_DEADLINE).max(60_000, A_DEADLINE).optional(),
  settings: z.strictObject(Object.fromEntries(settings), AN_OBJECT).optional(),
  // Fastify's own.
  prefix: z.unknown().optional(),
  logLevel: z.unknown().optional(),
  logSerializers: z.unknown().optional(),
});

/** It never repeats a value, which may be a secret. */
export function invalidOption(option: string, flaw: string): PkiError {
  return new PkiError('SETTING_INVALID', `The ACME plugin's option "${option}" ${flaw}.`);
}

function refusalOf(issue: z.core.$ZodIssue): PkiError {
  if (issue.code === 'unrecognized_keys')
    return invalidOption([...issue.path, issue.keys[0]].join('.'), 'is unknown');
  const { message } = (issue.code === 'invalid_key' ? issue.issues[0] : undefined) ?? issue;
  return invalidOption(issue.path.join('.'), message);
}

/** The ports are only looked at, and not copied, so that their methods keep their `this`. */
export function readOptions(
  options: AcmePluginOptions,
  scopePrefix: string,
): { config: Config; publicUrl: string; databaseUrl: string; prefix: string } {
  const { data, error } = Options.safeParse(options);
  if (error) throw refusalOf(error.issues[0] as z.core.$ZodIssue);
  const prefix = scopePrefix.replace(/\/$/, '');
  // Account URLs are stored by clients, so there must be exactly one spelling.
  if (!/^(\/(?!\.+(\/|$))[\w.~-]+)*$/.test(prefix))
    throw invalidOption('prefix', 'must be a plain path, without parameters');

  const given = Object.entries(SETTING_NAMES).flatMap(([option, setting]): [string, unknown][] =>
    data.settings?.[option] === undefined ? [] : [[setting, data.settings[option]]],
  );
  const config: Config = {
    ...loadConfig({}).config,
    ...Object.fromEntries(given),
    acmeExternalAccounts: options.externalKeys ? 'required' : 'optional',
  };
  return { config, publicUrl: data.publicUrl, databaseUrl: data.databaseUrl, prefix };
}
