import type { ReactNode } from 'react';
import { Router } from 'wouter';
import { CONSOLE_PATH } from './api/location.ts';
import { Account } from './session/Account.tsx';
import { CallerContext } from './session/context.ts';
import { Gate, Invitation, SignIn } from './session/Gate.tsx';
import { useSession } from './session/store.ts';
import { Pages } from './shell/Pages.tsx';
import { Shell } from './shell/Shell.tsx';
import { Loading } from './ui/states.tsx';
import { Toast } from './ui/Toast.tsx';

function Screen(): ReactNode {
  const session = useSession();
  if (session.state === 'unknown') return <Loading />;
  if (session.state !== 'signed-in') {
    return <Gate>{session.state === 'signed-out' ? <SignIn {...session} /> : <Invitation />}</Gate>;
  }
  return (
    <CallerContext value={session.caller}>
      <Shell account={<Account caller={session.caller} />}>
        <Pages />
      </Shell>
    </CallerContext>
  );
}

export function App(): ReactNode {
  return (
    <Router base={CONSOLE_PATH}>
      <Screen />
      <Toast />
    </Router>
  );
}
