import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { Badge } from '../../ui/Badge.tsx';
import type { Column } from '../../ui/Table.tsx';
import { formatCount } from '../../ui/format.ts';
import { Text } from '../../ui/Text.tsx';
import { Time } from '../../ui/Time.tsx';
import { actorOf, detailsOf, entryHref, shortName, textOf, titleOf, typeOf } from '../entry-text.ts';
import type { CertificateEntry, Entry, LoggedEvent } from '../reading/entries.ts';
import type { OpenTree } from '../reading/trees.ts';

const SHOWN_MEMBERS = 3;
const SHOWN_CHARACTERS = 28;

const day = (date: Date): ReactNode => <time>{date.toISOString().slice(0, 10)}</time>;

const shorten = (text: string): string =>
  text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS).toWellFormed()}…` : text;

const CERTIFICATE_COLUMNS: Column<CertificateEntry>[] = [
  {
    header: 'Names',
    cell: ({ certificate, type }) => (
      <>
        <Text>{titleOf(certificate)}</Text>{' '}
        {certificate.names.length > 1 && (
          <span className="muted">and {certificate.names.length - 1} more </span>
        )}
        {certificate.isCa && <Badge tone="info">CA</Badge>}
        {type === 'precertificate' && <Badge>precertificate</Badge>}
      </>
    ),
  },
  { header: 'Issuer', cell: ({ certificate }) => <Text>{shortName(certificate.issuer)}</Text> },
  { header: 'Valid from', cell: ({ certificate }) => day(certificate.notBefore) },
  { header: 'Valid until', cell: ({ certificate }) => day(certificate.notAfter) },
];

const EVENT_COLUMNS: Column<LoggedEvent>[] = [
  {
    header: 'Type and source',
    cell: ({ event }) => (
      <>
        <Text>{typeOf(event)}</Text>
        <small>
          <Text>{event.source}</Text>
        </small>
      </>
    ),
  },
  { header: 'Actor', cell: ({ event }) => <Text>{actorOf(event)}</Text> },
  {
    header: 'Data',
    cell: ({ event }) => {
      const details = detailsOf(event).filter(([name]) => name !== 'id');
      return (
        <div className="event-data">
          {details.slice(0, SHOWN_MEMBERS).map(([name, value]) => (
            <span key={name}>
              <span className="muted">
                <Text>{shorten(name)}</Text>
              </span>{' '}
              <Text>{shorten(textOf(value))}</Text>
            </span>
          ))}
          {details.length > SHOWN_MEMBERS && (
            <span className="muted">+{details.length - SHOWN_MEMBERS} more</span>
          )}
        </div>
      );
    },
  },
];

export function columnsOf({ name, kind }: OpenTree): Column<Entry>[] {
  return [
    {
      header: 'Entry',
      cell: ({ index }) => (
        <Link className="entry-link" href={entryHref(name, { index })}>
          <span className="unseen">Entry </span>
          {formatCount(index)}
        </Link>
      ),
    },
    // A tree's reader gives only entries of its kind.
    ...((kind === 'events' ? EVENT_COLUMNS : CERTIFICATE_COLUMNS) as Column<Entry>[]),
    { header: 'Logged', cell: ({ loggedAt }) => <Time at={loggedAt} /> },
  ];
}
