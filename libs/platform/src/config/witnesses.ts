import { isAbsolute } from 'node:path';
import { hostOf, isLoopback } from '../addresses.ts';
import { mapOf, section } from './profiles.ts';
import { listOf, text } from './values.ts';

// With two lines each, they stay within the 100 of a note.
const MAX_WITNESSES = 32;

const url = text
  .refine((value) => {
    const parsed = URL.parse(value);
    if (!parsed || parsed.href !== parsed.origin + parsed.pathname) return false;
    return parsed.protocol === 'https:' || (parsed.protocol === 'http:' && isLoopback(hostOf(parsed)));
  }, 'must be an https:// URL, or http:// on loopback, without credentials, query or fragment')
  .transform((value) => new URL(value).href.replace(/\/+$/, ''));

export const witnesses = mapOf(
  section({
    url,
    verifierKeys: listOf(text).refine(
      ({ length }) => length === 1 || length === 2,
      'must be one or two keys',
    ),
    caFile: text.refine(isAbsolute, 'must be an absolute path').optional(),
  }),
).refine((all) => Object.keys(all).length <= MAX_WITNESSES, `must name at most ${MAX_WITNESSES} witnesses`);
