import type { ReactNode } from 'react';
import { visible } from './visible.ts';

/** A message of the server's, which puts commands between backticks. */
export function Message({ children }: { children: string }): ReactNode {
  const parts = visible(children).split(/`([^`]+)`/);
  return (
    <bdi>
      {parts.map((part, position) => (position % 2 === 1 ? <code key={position}>{part}</code> : part))}
    </bdi>
  );
}
