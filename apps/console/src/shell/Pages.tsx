import { lazy, type ReactNode } from 'react';
import { Link, Route, Switch } from 'wouter';
import { Access } from '../access/Access.tsx';
import { Acme } from '../acme/Acme.tsx';
import { ApiKeys } from '../api-keys/ApiKeys.tsx';
import { CertificatePage } from '../certificates/CertificatePage.tsx';
import { Certificates } from '../certificates/Certificates.tsx';
import { DevicePage } from '../devices/DevicePage.tsx';
import { Devices } from '../devices/Devices.tsx';
import { Issuers } from '../issuers/Issuers.tsx';
import { Overview } from '../overview/Overview.tsx';
import { AccountPage } from '../signing/AccountPage.tsx';
import { Accounts } from '../signing/Accounts.tsx';
import { Page } from '../ui/Page.tsx';

// It brings the cryptography with it, which no other page needs.
const LogExplorer = lazy(() => import('../log/LogExplorer.tsx'));

export function Pages(): ReactNode {
  return (
    <Switch>
      <Route path="/" component={Overview} />
      <Route path="/certificates" component={Certificates} />
      <Route path="/certificates/:serial">
        {({ serial }) => <CertificatePage key={serial} serial={serial} />}
      </Route>
      <Route path={/^\/devices(\/(queue|tickets))?\/?$/} component={Devices} />
      <Route path="/devices/:id">{({ id }) => <DevicePage key={id} id={id} />}</Route>
      <Route path={/^\/acme(\/(keys|failures))?\/?$/} component={Acme} />
      <Route path={/^\/issuers(\/(profiles|keys))?\/?$/} component={Issuers} />
      <Route path="/signing" component={Accounts} />
      <Route path="/signing/:account">
        {({ account }) => <AccountPage key={account} account={account} />}
      </Route>
      <Route path="/api-keys" component={ApiKeys} />
      <Route path="/access" component={Access} />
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
