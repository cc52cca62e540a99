import type { ReactNode } from 'react';
import { Router } from 'wouter';
import { CONSOLE_PATH } from './api/location.ts';
import { useCall } from './api/use-load.ts';
import { CallerContext } from './session/context.ts';
import { Pages } from './shell/Pages.tsx';
import { Shell } from './shell/Shell.tsx';
import { Loaded } from './ui/states.tsx';

export function App(): ReactNode {
  return (
    <Router base={CONSOLE_PATH}>
      <Shell>
        <Loaded load={useCall('whoami', {})}>
          {(caller) => (
            <CallerContext value={caller}>
              <Pages />
            </CallerContext>
          )}
        </Loaded>
      </Shell>
    </Router>
  );
}
