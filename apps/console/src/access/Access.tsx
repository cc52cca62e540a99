import type { ReactNode } from 'react';
import { Page } from '../ui/Page.tsx';
import { Passkeys } from './Passkeys.tsx';
import { Users } from './Users.tsx';

export function Access(): ReactNode {
  return (
    <Page title="Console access" lead="Who can sign in here, and how you do.">
      <Passkeys />
      <Users />
    </Page>
  );
}
