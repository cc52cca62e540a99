import type { ReactNode } from 'react';
import { Brand } from '../shell/Brand.tsx';
import { TextField } from '../ui/fields.tsx';
import { FormValues } from '../ui/form-values.ts';
import { Page } from '../ui/Page.tsx';
import { Failure, Notice } from '../ui/states.tsx';
import { announce } from '../ui/Toast.tsx';
import { useTask } from '../ui/use-task.ts';
import { addPasskey, endInvitation, signInByPasskey } from './store.ts';

export function Gate({ children }: { children: ReactNode }): ReactNode {
  return (
    <main className="gate">
      <Brand />
      {children}
    </main>
  );
}

export function SignIn({ note, error }: { note?: string; error?: unknown }): ReactNode {
  const task = useTask();
  const failure = task.error ?? error;
  return (
    <Page title="Sign in">
      {failure === undefined ? note && <Notice>{note}</Notice> : <Failure error={failure} />}
      <button
        type="button"
        className="primary"
        aria-disabled={task.isBusy}
        onClick={() => task.run(signInByPasskey)}
      >
        Sign in with a passkey
      </button>
      <p className="muted">
        No passkey yet? Run <code>rootline console</code> on the server, or ask an administrator for a link.
      </p>
    </Page>
  );
}

export function PasskeyName(): ReactNode {
  const hint = 'It tells your passkeys apart.';
  return (
    <TextField label="Name" name="name" required maxLength={100} defaultValue="My passkey" hint={hint} />
  );
}

export function Invitation(): ReactNode {
  const { isBusy, error, run } = useTask();
  const add = async (name: string): Promise<void> => {
    await addPasskey(name);
    endInvitation();
    announce('The passkey was added.');
  };
  return (
    <Page
      title="Add a passkey"
      lead="Your link worked, and is now used up. With a passkey you need no other."
    >
      <form
        className="stack"
        onSubmit={(event) => {
          event.preventDefault();
          const name = new FormValues(event.currentTarget).text('name');
          run(() => add(name));
        }}
      >
        <PasskeyName />
        {error !== undefined && <Failure error={error} />}
        <div className="row">
          <button className="primary" aria-disabled={isBusy}>
            Add a passkey
          </button>
          <button type="button" onClick={endInvitation}>
            Not now
          </button>
        </div>
      </form>
    </Page>
  );
}
