import { z } from 'zod';
import { duration, listOf, oneOf, text } from './values.ts';

// Spelled out here, so that reading the settings loads no cryptography. The CA's tests compare the lists.
export const PROFILE_KEY_TYPES = [
  'rsa',
  'ecdsa-p256',
  'ecdsa-p384',
  'ecdsa-p521',
  'ed25519',
  'ml-dsa-44',
  'ml-dsa-65',
  'ml-dsa-87',
  'mldsa44-ecdsa-p256',
  'mldsa65-ecdsa-p256',
  'mldsa65-ecdsa-p384',
  'mldsa87-ecdsa-p384',
] as const;

// Not ocspSigning, which would let the holder answer for every certificate of the issuer.
const USAGES = ['serverAuth', 'clientAuth', 'codeSigning', 'emailProtection', 'timeStamping'] as const;

/** A misspelt key is refused: a `deny` that is silently dropped would allow what it lists. */
export function section<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  return z.strictObject(shape, {
    error: `must be a map with only these keys: ${Object.keys(shape).join(', ')}`,
  });
}

/** A map from names of the operator's choosing. In a flag or a variable it is JSON. */
export function mapOf<Value>(value: z.ZodType<Value>): z.ZodType<Record<string, Value>> {
  const error = 'must be a map whose names are up to 40 of a-z, 0-9 and "-"';
  return z.preprocess(fromJson, z.record(z.string().regex(/^[a-z\d][a-z\d-]{0,39}$/), value, { error }));
}

export function fromJson(value: unknown): unknown {
  try {
    return typeof value === 'string' ? JSON.parse(value || '{}') : value;
  } catch {
    return value;
  }
}

export const atLeastOne = <Item>(item: z.ZodType<Item>): z.ZodType<Item[]> =>
  listOf(item).refine((items) => items.length > 0, 'must not be empty');

const patterns = listOf(text).optional();
export const nameRules = section({ dns: patterns, ip: patterns, email: patterns, uri: patterns });

export const profiles = mapOf(
  section({
    issuer: text.optional(),
    lifetime: duration('1m', '20y').optional(),
    usages: atLeastOne(z.enum(USAGES, { error: `must be one of ${USAGES.join(', ')}` })).optional(),
    keyTypes: atLeastOne(oneOf(...PROFILE_KEY_TYPES)).optional(),
    allow: nameRules.optional(),
    deny: nameRules.optional(),
    embedScts: oneOf('on', 'off').optional(),
    acme: oneOf('open', 'bound', 'off').optional(),
    devices: oneOf('opaque', 'named').optional(),
  }),
);
