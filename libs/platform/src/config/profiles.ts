import { z } from 'zod';
import { atLeastOne, duration, listOf, mapOf, oneOf, section, text } from './values.ts';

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
