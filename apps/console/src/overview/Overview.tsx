import type { ReactNode } from 'react';
import { reloadAll, useCall } from '../api/use-load.ts';
import { Page } from '../ui/Page.tsx';
import { Loaded } from '../ui/states.tsx';
import { Expiring } from './Expiring.tsx';
import { EXPIRING_DAYS, Figures } from './Figures.tsx';
import { Health, HealthBadge, Troubles } from './Health.tsx';
import { Issuance } from './Issuance.tsx';
import { ByAlgorithm, ByOwner } from './Readiness.tsx';

export function Overview(): ReactNode {
  const report = useCall('getReport', { within: `${EXPIRING_DAYS}d`, limit: 6 });
  const health = useCall('getHealth', {});
  return (
    <Page
      title="Overview"
      actions={
        <>
          <HealthBadge load={health} />
          <button type="button" onClick={reloadAll}>
            Refresh
          </button>
        </>
      }
    >
      <Troubles load={health} />
      <Loaded load={report}>{(value) => <Figures {...value} />}</Loaded>
      <Issuance />
      {report.state === 'loaded' && report.value.totals.valid > 0 && (
        <div className="columns">
          <ByAlgorithm {...report.value} />
          <ByOwner {...report.value} />
        </div>
      )}
      <div className="columns">
        <Expiring />
        <Health load={health} />
      </div>
    </Page>
  );
}
