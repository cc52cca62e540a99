import { absolutePath, listOf, mapOf, section, serviceUrl, text } from './values.ts';

// With two lines each, they stay within the 100 of a note.
const MAX_WITNESSES = 32;

export const witnesses = mapOf(
  section({
    url: serviceUrl,
    verifierKeys: listOf(text).refine(
      ({ length }) => length === 1 || length === 2,
      'must be one or two keys',
    ),
    caFile: absolutePath.optional(),
  }),
).refine((all) => Object.keys(all).length <= MAX_WITNESSES, `must name at most ${MAX_WITNESSES} witnesses`);
