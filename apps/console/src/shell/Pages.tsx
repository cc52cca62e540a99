import { lazy, type ReactNode } from 'react';
import { Link, Route, Switch } from 'wouter';
import { Page } from '../ui/Page.tsx';

// It brings the cryptography with it, which no other page needs.
const LogExplorer = lazy(() => import('../log/LogExplorer.tsx'));

export function Pages(): ReactNode {
  return (
    <Switch>
      <Route path="/log/*?">
        <LogExplorer />
      </Route>
      <Route>
        <Page title="No such page">
          <p>
            Check the address, or go to the <Link href="/">overview</Link>.
          </p>
        </Page>
      </Route>
    </Switch>
  );
}
