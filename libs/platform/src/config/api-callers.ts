import { z } from 'zod';
import { nameRules } from './profiles.ts';
import { absolutePath, listOf, mapOf, oneOf, section, text } from './values.ts';

const grant = {
  role: oneOf('admin', 'auditor', 'issuer', 'signer'),
  owner: text.regex(/^[a-z\d][a-z\d._@-]{0,63}$/, 'must be up to 64 of a-z, 0-9 and "._@-"').optional(),
  profiles: listOf(text).optional(),
  names: nameRules.optional(),
};

/** What a rule gives to the callers that it matches. */
export type Grant = z.output<z.ZodObject<typeof grant>>;

/** The first rule that matches applies. A name of digits would be moved to the front of its map. */
function rulesOf<Rule extends Grant>(rule: z.ZodType<Rule>): z.ZodType<Record<string, Rule>> {
  const scoped = rule.refine(
    ({ role, profiles, names }) => (role === 'issuer' ? profiles?.length && names : !profiles && !names),
    'must have profiles and names if its role is issuer, and otherwise neither',
  );
  return mapOf(scoped).refine(
    (rules) => Object.keys(rules).every((name) => /\D/.test(name)),
    'must not name a rule with digits alone',
  );
}

// The profile is mandatory, since ACME gives a certificate for any name that it can validate.
export const certificateRules = rulesOf(
  section({ when: section({ profile: text, names: nameRules }), ...grant }),
);

const pattern = text.regex(/^[^*]*\*?$/, 'may have "*" only at its end');
const file = absolutePath.optional();
const httpsUrl = text.refine((value) => {
  const url = URL.parse(value);
  return url?.protocol === 'https:' && url.username + url.password === '';
}, 'must be an https:// URL without credentials');

export const tokenIssuers = mapOf(
  section({
    issuer: text,
    audience: text,
    jwksUrl: httpsUrl.optional(),
    jwksFile: file,
    caFile: file,
    tokenFile: file,
    rules: rulesOf(
      section({ when: section({ subject: pattern, claims: z.record(text, pattern).optional() }), ...grant }),
    ),
  })
    .refine(({ jwksUrl, jwksFile }) => !(jwksUrl && jwksFile), 'must not have both jwksUrl and jwksFile')
    .refine(
      ({ issuer, jwksUrl, jwksFile }) => jwksUrl ?? jwksFile ?? httpsUrl.safeParse(issuer).success,
      'must have an https:// issuer to discover keys from, or jwksUrl, or jwksFile',
    ),
).refine(
  (all) => new Set(Object.values(all).map(({ issuer }) => issuer)).size === Object.keys(all).length,
  'must not name one issuer twice',
);
