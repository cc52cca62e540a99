import type { CertificateSummary, Input, RootlineClient } from '@rootline/client';
import { KEY_ALGORITHMS } from '@rootline/crypto';
import { parseSerial } from '@rootline/x509';
import { misuse } from '../actions.ts';
import { connect } from '../connection/connect.ts';
import type { ServerFlags } from '../connection/flags.ts';
import { FORMS, parseChoice, parseWholeNumber } from '../input/choices.ts';
import { splitPrefix, toAscii } from '../input/names.ts';
import { parseDuration, parseTime } from '../input/times.ts';
import { formatPair } from '../key/summary.ts';
import { Columns, printMessage, printStream, type Row, shortTime, toJson } from '../output.ts';

type Query = Input<'searchCertificates'>;
type Filter =
  | 'name'
  | 'serial'
  | 'owner'
  | 'algorithm'
  | 'form'
  | 'profile'
  | 'issuer'
  | 'status'
  | 'expiresAfter'
  | 'expiresBefore'
  | 'expiresWithin';
export type Filters = Partial<Record<Filter, string>>;

interface Page {
  readonly items: readonly CertificateSummary[];
  readonly hasMore: boolean;
}

export const MAX_PAGE = 1000;
const DEFAULT_LIMIT = '100';
export const STATUSES = ['valid', 'expired', 'revoked'] as const;
export const CERTIFICATE_HEADER: Row = ['SERIAL', 'STATUS', 'EXPIRES', 'FORM', 'KEY', 'OWNER', 'NAME'];

export function certificateRow(item: CertificateSummary): Row {
  const [first, ...others] = item.names;
  const name = first?.value ?? (item.kind === 'ca' ? '(a CA)' : '-');
  return [
    item.serial,
    item.status,
    shortTime(item.notAfter),
    item.form,
    formatPair(item.keyAlgorithm, item.altKeyAlgorithm),
    item.owner,
    others.length > 0 ? `${name} (+${others.length})` : name,
  ];
}

export function queryOf(filters: Filters, now: Date): Query {
  const given = <Value>(filter: Filter, parse: (text: string) => Value): Value | undefined =>
    filters[filter] === undefined ? undefined : parse(filters[filter]);
  const query: Query = {
    name: given('name', (text) => toAscii(splitPrefix(text)?.value ?? text)),
    serial: given('serial', parseSerial),
    owner: filters.owner,
    profile: filters.profile,
    issuer: filters.issuer,
    algorithm: given('algorithm', (text) => parseChoice('--algorithm', text, KEY_ALGORITHMS)),
    form: given('form', (text) => parseChoice('--form', text, FORMS)),
    status: given('status', (text) => parseChoice('--status', text, STATUSES)),
    expiresAfter: given('expiresAfter', (text) => parseTime('--expires-after', text).toISOString()),
    expiresBefore: given('expiresBefore', (text) => parseTime('--expires-before', text).toISOString()),
  };
  const seconds = given('expiresWithin', (text) => parseDuration('--expires-within', text));
  if (seconds === undefined) return query;
  if (query.expiresAfter ?? query.expiresBefore)
    throw misuse('--expires-within sets both ends; leave out --expires-after and --expires-before');
  const expiresBefore = new Date(now.getTime() + seconds * 1000).toISOString();
  return { ...query, expiresAfter: now.toISOString(), expiresBefore, order: 'soonest' };
}

export async function* pagesOf(
  client: Pick<RootlineClient, 'searchCertificates'>,
  query: Query,
  limit: number,
): AsyncGenerator<Page> {
  let cursor: string | undefined;
  let left = limit;
  do {
    const page = await client.searchCertificates({ ...query, cursor, limit: Math.min(left, MAX_PAGE) });
    left -= page.items.length;
    cursor = page.nextCursor ?? undefined;
    yield { items: page.items, hasMore: cursor !== undefined };
  } while (cursor !== undefined && left > 0);
}

/** One document, so a list that was cut short by a failure does not parse. */
export async function* asJson(pages: AsyncIterable<Page>): AsyncGenerator<string> {
  let before = '{"items":[';
  let hasMore = false;
  for await (const page of pages) {
    ({ hasMore } = page);
    if (page.items.length === 0) continue;
    yield before + page.items.map(toJson).join(',');
    before = ',';
  }
  yield `${before === ',' ? '' : before}],"hasMore":${String(hasMore)}}\n`;
}

async function* asTable(pages: AsyncIterable<Page>): AsyncGenerator<string> {
  const columns = new Columns();
  let shown = 0;
  let hasMore = false;
  for await (const page of pages) {
    ({ hasMore } = page);
    if (page.items.length === 0) continue;
    yield `${columns.format([...(shown === 0 ? [CERTIFICATE_HEADER] : []), ...page.items.map(certificateRow)])}\n`;
    shown += page.items.length;
  }
  if (shown === 0) printMessage('No certificate matches.');
  if (hasMore) printMessage(`More match than these ${shown}; raise --limit, or give --all.`);
}

export async function list(flags: ServerFlags & Filters & { limit?: string; all?: boolean }): Promise<void> {
  if (flags.all && flags.limit !== undefined) throw misuse('--all and --limit exclude each other; give one');
  const limit = flags.all ? Infinity : parseWholeNumber('--limit', flags.limit ?? DEFAULT_LIMIT, 1, 1e9);
  const query = queryOf(flags, new Date());
  using client = await connect(flags);
  await printStream((flags.json ? asJson : asTable)(pagesOf(client, query, limit)));
}
