import type { Whoami } from '@rootline/contracts/api';
import type { ReactNode } from 'react';
import { Failure } from '../ui/states.tsx';
import { Text } from '../ui/Text.tsx';
import { useTask } from '../ui/use-task.ts';
import { userOf } from './context.ts';
import { signOut } from './store.ts';

export function Account({ caller }: { caller: Whoami }): ReactNode {
  const { error, run } = useTask();
  return (
    <div className="stack">
      {error !== undefined && <Failure error={error} />}
      <div className="account">
        <strong>
          <Text>{userOf(caller)}</Text>
          <small>{caller.role}</small>
        </strong>
        <button type="button" onClick={() => run(signOut)}>
          Sign out
        </button>
      </div>
    </div>
  );
}
