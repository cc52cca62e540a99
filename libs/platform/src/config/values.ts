import { isIP } from 'node:net';
import { isAbsolute } from 'node:path';
import { z } from 'zod';
import { type Address, hostOf, isLoopback } from '../addresses.ts';

// Every value arrives as text; only the configuration file can also hold a list.
// An error message completes the sentence "<setting> ...".

export const text = z.string({ error: 'must be a single value' }).trim().min(1, 'must not be empty');

export function integer(min: number, max: number): z.ZodType<number> {
  const error = `must be a whole number from ${min} to ${max}`;
  return text
    .pipe(z.string().regex(/^\d+$/, error))
    .transform(Number)
    .pipe(z.number().min(min, error).max(max, error));
}

export function oneOf<const Value extends string>(...values: [Value, ...Value[]]): z.ZodType<Value> {
  const error = `must be one of ${values.join(', ')}`;
  return z.string({ error }).trim().toLowerCase().pipe(z.enum(values, { error }));
}

export function listOf<Item>(item: z.ZodType<Item>): z.ZodType<Item[]> {
  return z.preprocess(
    (value) => (typeof value === 'string' ? value.split(/[\s,;]+/).filter(Boolean) : value),
    z.array(item, { error: 'must be a list' }),
  );
}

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

const MILLISECONDS = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, y: 365 * 86_400_000 };

function toMilliseconds(value: string): number {
  return parseInt(value, 10) * MILLISECONDS[value.at(-1) as keyof typeof MILLISECONDS];
}

/** Such as `90d`; the result is in milliseconds. */
export function duration(min: string, max: string): z.ZodType<number> {
  const error = `must be a duration from ${min} to ${max}, in s, m, h, d or y`;
  return text
    .pipe(z.string().regex(/^\d{1,9}[smhdy]$/, error))
    .transform(toMilliseconds)
    .pipe(z.number().min(toMilliseconds(min), error).max(toMilliseconds(max), error));
}

/** The result has no trailing slash. */
export function baseUrl(scheme: 'http' | 'https'): z.ZodType<string> {
  return text
    .refine((value) => {
      const url = URL.parse(value);
      return (
        url?.protocol === `${scheme}:` && url.href === url.origin + url.pathname && !url.href.includes('+')
      );
    }, `must be an ${scheme}:// URL without credentials, query, fragment or "+"`)
    .transform((value) => new URL(value).href.replace(/\/+$/, ''));
}

/** A server that Rootline calls. The result has no trailing slash. */
export const serviceUrl = text
  .refine((value) => {
    const parsed = URL.parse(value);
    if (!parsed || parsed.href !== parsed.origin + parsed.pathname) return false;
    return parsed.protocol === 'https:' || (parsed.protocol === 'http:' && isLoopback(hostOf(parsed)));
  }, 'must be an https:// URL, or http:// on loopback, without credentials, query or fragment')
  .transform((value) => new URL(value).href.replace(/\/+$/, ''));

export const absolutePath = text.refine(isAbsolute, 'must be an absolute path');

export const webUrl = text.refine(
  (value) => /^https?:\/\/[!-~]+$/.test(value) && URL.canParse(value),
  'must be an http:// or https:// URL',
);

/** The result is in lower case, without a final dot. */
export const domainName = text
  .transform((value) => value.toLowerCase().replace(/\.$/, ''))
  .refine(
    (name) =>
      name.length <= 253 && name.split('.').every((label) => /^(?!-)[a-z\d-]{1,63}(?<!-)$/.test(label)),
    'must list domain names, as in ca.example.com',
  );

/** An address or a CIDR range; the result always has a prefix length. */
export const addressRange = text.transform((value, context) => {
  const [, address = '', prefix] = /^([\da-f.:]+)(?:\/(\d{1,3}))?$/i.exec(value) ?? [];
  const bits = isIP(address) === 4 ? 32 : 128;
  if (isIP(address) === 0 || Number(prefix) > bits)
    context.addIssue('must list IP addresses or CIDR ranges, as in 10.0.0.0/8');
  return `${address}/${Number(prefix ?? bits)}`;
});

export const postgresUrl = text.refine(
  (value) => /^postgres(ql)?:\/\//.test(value),
  'must be a postgres:// URL',
);

/** Splits `host:port` or `[IPv6]:port`. */
function splitAddress(address: string): Address | undefined {
  const match = /^(?:\[([\da-f:.]+)\]|([\w.-]+)):(\d{1,5})$/i.exec(address);
  const port = Number(match?.[3]);
  const host = match?.[1] ?? match?.[2];
  return host !== undefined && port >= 1 && port <= 65_535 ? { host, port } : undefined;
}

export const dnsServer = text.refine(
  (value) => isIP(splitAddress(value)?.host ?? value) !== 0,
  'must list IP addresses, each with an optional port, as in 10.0.0.2:53',
);

export const hostAndPort = text.transform((value, context) => {
  const address = splitAddress(value);
  if (!address) context.addIssue('must list addresses as host:port');
  return address ?? z.NEVER;
});
