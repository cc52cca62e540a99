import { useRef, useState } from 'react';

interface FileState<Value> {
  /** Changes with `value`. */
  readonly id: number;
  readonly value?: Value;
  /** Called as soon as another file is chosen, so that no verdict outlives the file that it is about. */
  readonly clear: () => void;
  /** Of two that overlap, the later counts. */
  readonly take: (read: () => Value | Promise<Value>) => Promise<void>;
}

export function useFile<Value>(): FileState<Value> {
  const latest = useRef(0);
  const [state, setState] = useState<{ id: number; value?: Value }>({ id: 0 });
  return {
    ...state,
    clear: () => setState({ id: ++latest.current }),
    async take(read) {
      const id = ++latest.current;
      const value = await read();
      if (id === latest.current) setState({ id, value });
    },
  };
}
