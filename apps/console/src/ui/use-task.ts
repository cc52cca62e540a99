import { useRef, useState } from 'react';

export interface Task {
  readonly isBusy: boolean;
  readonly error: unknown;
  /** Does nothing while an earlier one runs, so that a double click has one effect. */
  readonly run: (work: () => Promise<unknown>) => void;
}

export function useTask(): Task {
  const isRunning = useRef(false);
  const [state, setState] = useState<{ isBusy: boolean; error?: unknown }>({ isBusy: false });
  const run: Task['run'] = (work) => {
    if (isRunning.current) return;
    isRunning.current = true;
    setState({ isBusy: true });
    const end = (error?: unknown): void => {
      isRunning.current = false;
      setState({ isBusy: false, error });
    };
    work().then(() => end(), end);
  };
  return { isBusy: state.isBusy, error: state.error, run };
}
