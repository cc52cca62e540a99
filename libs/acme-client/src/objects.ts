// What a server sends (RFC 8555 §7.1). Unknown members are dropped, and null counts as absent.
import { PkiError } from '@rootline/errors';
import { z } from 'zod';

const identifier = z.object({ type: z.string(), value: z.string() });
const flatProblem = z.object({
  type: z.string().nullish(),
  detail: z.string().nullish(),
  identifier: identifier.nullish(),
  /** Rootline's own. Another server may mean something else by it. */
  code: z.unknown().optional(),
});

export const PROBLEM = flatProblem.extend({ subproblems: z.array(flatProblem).nullish() });

export const DIRECTORY = z.object({
  newNonce: z.string(),
  newAccount: z.string(),
  newOrder: z.string(),
  revokeCert: z.string().nullish(),
  keyChange: z.string().nullish(),
  renewalInfo: z.string().nullish(),
  meta: z
    .object({
      termsOfService: z.string().nullish(),
      profiles: z.record(z.string(), z.unknown()).nullish(),
    })
    .nullish(),
});

export const ACCOUNT = z.object({ status: z.string(), contact: z.array(z.string()).nullish() });

export const ORDER = z.object({
  status: z.string(),
  authorizations: z.array(z.string()).max(1000).nullish(),
  finalize: z.string(),
  certificate: z.string().nullish(),
  error: PROBLEM.nullish(),
});

export const CHALLENGE = z.object({
  type: z.string(),
  url: z.string(),
  status: z.string(),
  token: z.string().nullish(),
  error: PROBLEM.nullish(),
});

export const AUTHORIZATION = z.object({
  status: z.string(),
  identifier,
  wildcard: z.boolean().nullish(),
  challenges: z.array(CHALLENGE).nullish(),
});

const time = z.iso.datetime({ offset: true }).transform((text) => new Date(text));

/** RFC 9773 §4.2. */
export const RENEWAL_INFO = z.object({
  suggestedWindow: z
    .object({ start: time, end: time })
    .refine(({ start, end }) => start < end, 'it does not end after its start'),
  explanationURL: z.string().nullish(),
});

export type Problem = z.infer<typeof PROBLEM>;
export type Directory = z.infer<typeof DIRECTORY>;
export type AccountObject = z.infer<typeof ACCOUNT>;
export type Order = z.infer<typeof ORDER>;
export type Authorization = z.infer<typeof AUTHORIZATION>;

export function invalidAnswer(flaw: string): PkiError {
  return new PkiError('ACME_ANSWER_INVALID', `the server's answer is not valid ACME: ${flaw}`);
}

export function parseJson(body: Uint8Array): unknown {
  try {
    return JSON.parse(new TextDecoder().decode(body));
  } catch {
    return undefined;
  }
}

export function readObject<Value>(
  noun: string,
  schema: z.ZodType<Value>,
  { body }: { body: Uint8Array },
): Value {
  const { data, error } = schema.safeParse(parseJson(body));
  if (!error) return data;
  const [issue] = error.issues;
  throw invalidAnswer(
    issue?.path.length
      ? `"${issue.path.join('.')}" of the ${noun} is wrong (${issue.message})`
      : `the ${noun} is not a JSON object`,
  );
}
