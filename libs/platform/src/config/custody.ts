import { z } from 'zod';
import { absolutePath, fromJson, mapOf, oneOf, section, serviceUrl, text } from './values.ts';

export const hsms = mapOf(
  section({ module: absolutePath, token: text, pinFile: absolutePath, pinRetry: text.optional() }),
);

export const oracles = mapOf(
  section({
    url: serviceUrl,
    tokenFile: absolutePath,
    publicKeyFile: absolutePath,
    caFile: absolutePath.optional(),
  }),
);

/** In a flag or a variable it is JSON. The signing service checks what the rules mean. */
export const custodyRules = z.preprocess(
  (value) => (value === '' ? [] : fromJson(value)),
  z.array(section({ keys: text, half: oneOf('ecdsa', 'ml-dsa').optional(), in: text }), {
    error: 'must be a list of rules',
  }),
);
