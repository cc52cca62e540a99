import type { Report } from '@rootline/contracts/api';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { useCall } from '../api/use-load.ts';
import { formatCount, plural } from '../ui/format.ts';
import { withQuery } from '../ui/use-filters.ts';
import { formatShare } from './scale.ts';

export const EXPIRING_DAYS = 7;

function Figure({
  href,
  label,
  value,
  note,
}: Record<'href' | 'label' | 'value' | 'note', string>): ReactNode {
  return (
    <Link className="card figure" href={href}>
      <span>{label}</span> <strong>{value}</strong> <small>{note}</small>
    </Link>
  );
}

function Waiting(): ReactNode {
  const load = useCall('listDevices', { state: 'pending', limit: 99 });
  const page = load.state === 'loaded' ? load.value : undefined;
  const value = page ? `${page.items.length}${page.nextCursor ? '+' : ''}` : '–';
  const note = load.state === 'failed' ? 'unknown; open the queue for the cause' : 'for approval';
  return <Figure href="/devices/queue" label="Devices waiting" value={value} note={note} />;
}

export function Figures({ totals, ownerCount, expiringBefore }: Report): ReactNode {
  const { valid, expiring, levels } = totals;
  return (
    <div className="figures">
      <Figure
        href="/certificates?status=valid"
        label="Valid certificates"
        value={formatCount(valid)}
        note={`of ${plural(ownerCount, 'owner')}`}
      />
      <Figure
        href={withQuery('/certificates', {
          status: 'valid',
          order: 'soonest',
          expiresBefore: expiringBefore,
        })}
        label="Expiring"
        value={formatCount(expiring)}
        note={`within ${EXPIRING_DAYS} days, renewed or not`}
      />
      <Figure
        href="/certificates?status=valid&form=classic"
        label="ML-DSA signed"
        value={formatShare(valid - levels.classical, valid)}
        note={`${formatCount(levels.classical)} are not`}
      />
      <Waiting />
    </div>
  );
}
