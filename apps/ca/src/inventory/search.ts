import { PkiError } from '@rootline/errors';
import type { Queryable } from '@rootline/store';
import { canonicalIp, type GeneralName, parseSerial } from '@rootline/x509';
import { MAX_PARENT_LABELS, TERMS } from './terms.ts';
import { termToWalk } from './walk.ts';

export interface Query {
  /** A name as the certificate has it, or `.example.com` for every name below that domain. */
  readonly name?: string | undefined;
  readonly serial?: string | undefined;
  /** SHA-256 of a SubjectPublicKeyInfo, in hexadecimal. */
  readonly keyFingerprint?: string | undefined;
  readonly owner?: string | undefined;
  readonly profile?: string | undefined;
  readonly issuer?: string | undefined;
  readonly form?: string | undefined;
  /** Of the subject's key, or of its alternative key. */
  readonly algorithm?: string | undefined;
  readonly status?: Status | undefined;
  readonly expiresAfter?: Date | undefined;
  readonly expiresBefore?: Date | undefined;
  /** By expiry; the default is the latest first. */
  readonly order?: 'soonest' | 'latest' | undefined;
  readonly cursor?: string | undefined;
  readonly limit: number;
}

export type Status = 'valid' | 'expired' | 'revoked';

export interface Summary {
  readonly serial: string;
  readonly kind: string;
  readonly issuer: string;
  readonly profile: string;
  readonly owner: string;
  /** Each as `type:value`. */
  readonly names: readonly string[];
  readonly form: string;
  readonly keyAlgorithm: string;
  readonly altKeyAlgorithm: string | null;
  readonly notBefore: Date;
  readonly notAfter: Date;
  readonly revokedAt: Date | null;
  readonly revocationReason: string | null;
}

const COLUMNS = `
  c.serial, kind, issuer, profile, owner, names, form, key_algorithm AS "keyAlgorithm",
  alt_key_algorithm AS "altKeyAlgorithm", not_before AS "notBefore", c.not_after AS "notAfter",
  revoked_at AS "revokedAt", revocation_reason AS "revocationReason"`;

export function statusOf(
  { revokedAt, notAfter }: Pick<Summary, 'revokedAt' | 'notAfter'>,
  now: Date,
): Status {
  return revokedAt ? 'revoked' : notAfter < now ? 'expired' : 'valid';
}

export function namesOf({ names }: Pick<Summary, 'names'>): GeneralName[] {
  return names.map((name) => {
    const colon = name.indexOf(':');
    return { type: name.slice(0, colon) as GeneralName['type'], value: name.slice(colon + 1) };
  });
}

function termsOf(query: Query): string[] {
  const { name, keyFingerprint } = query;
  const isDomain = name?.startsWith('.');
  if (name && isDomain && name.slice(1).split('.').length > MAX_PARENT_LABELS) {
    throw new PkiError('REQUEST_INVALID', `a domain to search below has at most ${MAX_PARENT_LABELS} labels`);
  }
  const others = (['profile', 'algorithm', 'issuer', 'form'] as const).map(
    (kind) => query[kind] && TERMS[kind](query[kind]),
  );
  const terms = [
    keyFingerprint && TERMS.key(keyFingerprint.toLowerCase()),
    name && !isDomain && TERMS.name(canonicalIp(name) ?? name),
    query.owner && TERMS.owner(query.owner),
    name && isDomain && TERMS.under(name.slice(1)),
    ...others,
  ].filter((term) => typeof term === 'string' && term !== '') as string[];
  if (terms.some((term) => /[^ -~]/.test(term)))
    throw new PkiError('REQUEST_INVALID', 'a search term is printable ASCII');
  return terms;
}

const encodeCursor = ({ notAfter, serial }: Summary): string =>
  Buffer.from(`${notAfter.getTime()} ${serial}`).toString('base64url');

function decodeCursor(cursor: string): [Date, string] {
  const match = /^(\d{1,14}) ([\da-f]{2,40})$/.exec(Buffer.from(cursor, 'base64url').toString());
  if (!match) throw new PkiError('REQUEST_INVALID', 'the cursor is not one that a search returned');
  return [new Date(Number(match[1])), match[2] as string];
}

/** One page. The cursor is a place in the order, so pages neither skip nor repeat while certificates are issued. */
export async function searchCertificates(
  database: Queryable,
  query: Query,
  now: Date,
): Promise<{ items: Summary[]; nextCursor: string | undefined }> {
  const values: unknown[] = [];
  const bind = (value: unknown): string => `$${values.push(value)}`;
  const terms = termsOf(query);
  const first = query.serial
    ? undefined
    : await termToWalk(database, terms, { isRevoked: query.status === 'revoked' });
  const others = terms.filter((term) => term !== first);
  const walked = first === undefined ? 'c' : 't';
  const expiry = `${walked}.not_after`;
  const [direction, past] = query.order === 'soonest' ? ['ASC', '>'] : ['DESC', '<'];
  // OFFSET 0 keeps each lookup a lookup. As joins they look so selective that whole tables get read and sorted.
  const source =
    first === undefined
      ? 'ca.certificates c'
      : 'ca.search_terms t, LATERAL (SELECT * FROM ca.certificates WHERE serial = t.serial OFFSET 0) c';
  const hasTerm = (term: string): string =>
    `EXISTS (SELECT FROM ca.search_terms o WHERE (o.term, o.not_after, o.serial) = (${bind(term)}, ${expiry}, ${walked}.serial) OFFSET 0)`;
  const statuses = {
    valid: () => `revoked_at IS NULL AND ${expiry} >= ${bind(now)}`,
    expired: () => `revoked_at IS NULL AND ${expiry} < ${bind(now)}`,
    revoked: () => 'revoked_at IS NOT NULL',
  };

  // The text depends only on which filters are set, so there are few statements to prepare.
  const conditions = [
    `kind <> 'internal' AND der IS NOT NULL`,
    first !== undefined && `t.term = ${bind(first)}`,
    ...others.map(hasTerm),
    query.serial && `c.serial = ${bind(parseSerial(query.serial))}`,
    query.status && statuses[query.status](),
    query.expiresAfter && `${expiry} > ${bind(query.expiresAfter)}`,
    query.expiresBefore && `${expiry} < ${bind(query.expiresBefore)}`,
    query.cursor &&
      `(${expiry}, ${walked}.serial) ${past} (${decodeCursor(query.cursor).map(bind).join(', ')})`,
  ].filter((condition) => typeof condition === 'string' && condition !== '');
  const rows = await database.query<Summary>(
    `SELECT ${COLUMNS} FROM ${source}
     WHERE ${conditions.join(' AND ')}
     ORDER BY ${expiry} ${direction}, ${walked}.serial ${direction} LIMIT ${bind(query.limit + 1)}`,
    values,
  );
  const items = rows.slice(0, query.limit);
  const last = items.at(-1);
  return { items, nextCursor: last && rows.length > items.length ? encodeCursor(last) : undefined };
}
