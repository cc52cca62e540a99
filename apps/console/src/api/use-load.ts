import type { Operation, Output } from '@rootline/contracts/api';
import { useEffect, useEffectEvent, useState } from 'react';
import { call, type Given } from './call.ts';

type Outcome<Value> = { state: 'failed'; error: unknown } | { state: 'loaded'; value: Value };
export type Load<Value> = { state: 'loading' } | Outcome<Value>;

const changes = new EventTarget();

/** Loads everything on the page again. What is shown stays until the new answer is there. */
export function reloadAll(): void {
  changes.dispatchEvent(new Event('change'));
}

/** Runs `load` at first, and whenever `key` changes. */
export function useLoad<Value>(key: string, load: (signal: AbortSignal) => Promise<Value>): Load<Value> {
  const [latest, setLatest] = useState<{ key: string; outcome: Outcome<Value> }>();
  const begin = useEffectEvent(load);
  useEffect(() => {
    let running: AbortController | undefined;
    const run = (): void => {
      running?.abort();
      const { signal } = (running = new AbortController());
      const settle = (outcome: Outcome<Value>): void => {
        if (!signal.aborted) setLatest({ key, outcome });
      };
      begin(signal).then(
        (value) => settle({ state: 'loaded', value }),
        (error: unknown) => settle({ state: 'failed', error }),
      );
    };
    run();
    changes.addEventListener('change', run);
    return () => {
      running?.abort();
      changes.removeEventListener('change', run);
    };
  }, [key]);
  return latest?.key === key ? latest.outcome : { state: 'loading' };
}

export function useCall<Name extends Operation>(name: Name, given: Given<Name>): Load<Output<Name>> {
  return useLoad(JSON.stringify([name, given]), (signal) => call(name, given, { signal }));
}
