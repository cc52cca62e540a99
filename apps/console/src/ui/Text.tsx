import type { ReactNode } from 'react';
import { visible } from './visible.ts';

/** For whatever someone else wrote. Its direction reaches nothing around it. */
export function Text({ children, mono }: { children: string | null; mono?: boolean }): ReactNode {
  if (children === null || children === '') return <span className="muted">–</span>;
  return <bdi className={mono ? 'mono' : undefined}>{visible(children)}</bdi>;
}

/** On one line, cut short where it has no room. */
export function Clipped({ children }: { children: string }): ReactNode {
  return (
    <span className="clipped" title={visible(children)}>
      <Text>{children}</Text>
    </span>
  );
}
