import type { ReactNode } from 'react';
import { Text } from './Text.tsx';

export function TextList({ items, mono }: { items: readonly string[]; mono?: boolean }): ReactNode {
  if (items.length === 0) return <Text>{null}</Text>;
  return (
    <ul className="plain">
      {items.map((item, position) => (
        <li key={position}>
          <Text mono={mono}>{item}</Text>
        </li>
      ))}
    </ul>
  );
}
