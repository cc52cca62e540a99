import { readEvents, readHeads } from '@rootline/audit';
import type { EventEntry, Trust, TrustedTree } from '@rootline/tlog';
import { misuse } from '../actions.ts';
import { parseWholeNumber } from '../input/choices.ts';
import { Columns, printMessage, printStream, type Row, shortTime, toJson } from '../output.ts';
import type { ReaderFlags } from './flags.ts';
import { keepingEvidence } from './outcome.ts';
import { openSource } from './source.ts';
import { readTrust } from './trust.ts';

interface Flags extends ReaderFlags {
  readonly tree?: string;
  readonly from?: string;
  readonly type?: string;
}

type Event = EventEntry & { readonly tree: string; readonly index: number };

const HEADER = ['TREE', 'INDEX', 'LOGGED', 'SOURCE', 'TYPE', 'DETAILS'];

const shortType = (type: string): string => type.replace(/^rootline\.events\.v1\./, '');

/** Without a name, the newest. */
export function eventsTreeOf(trust: Trust, name: string | undefined): TrustedTree {
  const trees = trust.trees.filter(({ kind }) => kind === 'events');
  const tree = trees.findLast((one) => name === undefined || one.name === name);
  if (tree) return tree;
  throw misuse(
    `trust.json has no such tree of events; it has ${trees.map((one) => one.name).join(', ') || 'none'}`,
  );
}

function rowOf({ tree, index, loggedAt, source, type, data }: Event): Row {
  // Quoted unless it is one word, so that no value can pass for another member.
  const text = (value: unknown): string =>
    typeof value === 'string' && /^[^\s"]+$/.test(value) ? value : JSON.stringify(value);
  const details = Object.entries(data).map(([name, value]) => `${text(name)}=${text(value)}`);
  return [tree, index, shortTime(new Date(loggedAt)), source, shortType(type), details.join(' ')];
}

/** One document, so a list that was cut short by a failure does not parse. */
async function* asJson(pages: AsyncIterable<Event[]>): AsyncGenerator<string> {
  let before = '';
  yield '{"items":[';
  for await (const page of pages) {
    yield before + page.map((event) => toJson({ ...event, loggedAt: new Date(event.loggedAt) })).join(',');
    before = ',';
  }
  yield ']}\n';
}

async function* asTable(pages: AsyncIterable<Event[]>): AsyncGenerator<string> {
  const columns = new Columns();
  let header = [HEADER];
  for await (const page of pages) {
    yield `${columns.format([...header, ...page.map(rowOf)])}\n`;
    header = [];
  }
  if (header.length > 0) printMessage('No event matches.');
}

export async function events(flags: Flags): Promise<void> {
  const from = parseWholeNumber('--from', flags.from ?? '0', 0, Number.MAX_SAFE_INTEGER);
  const trust = await readTrust(flags);
  const only = (flags.tree ?? flags.from) === undefined ? undefined : eventsTreeOf(trust, flags.tree);
  const wanted = flags.type === undefined ? undefined : shortType(flags.type).toLowerCase();
  using source = await openSource(flags, trust);
  await keepingEvidence(source, flags, async () => {
    const heads = await readHeads({ source, trust });
    async function* pages(): AsyncGenerator<Event[]> {
      for (const head of heads.filter(({ tree }) => (only ? tree === only : tree.kind === 'events'))) {
        for await (const all of readEvents(source, head, from)) {
          const page = all.filter(
            ({ type }) => wanted === undefined || shortType(type).toLowerCase() === wanted,
          );
          if (page.length > 0) yield page;
        }
      }
    }
    await printStream((flags.json ? asJson : asTable)(pages()));
  });
}
