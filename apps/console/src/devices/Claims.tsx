import type { ReactNode } from 'react';
import { Fact, Facts } from '../ui/Facts.tsx';
import { Text } from '../ui/Text.tsx';

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export function ClaimValue({ value }: { value: unknown }): ReactNode {
  if (isRecord(value)) return <Claims claims={value} />;
  if (Array.isArray(value) && value.length > 0) {
    return (
      <ul className="plain">
        {value.map((item: unknown, position) => (
          <li key={position}>
            <ClaimValue value={item} />
          </li>
        ))}
      </ul>
    );
  }
  const text = typeof value === 'string' ? value : value === undefined ? null : JSON.stringify(value);
  return <Text mono={/^[\da-f-]{32,}$/.test(text ?? '')}>{text}</Text>;
}

/** Under the names that rules use for them. */
export function Claims({ claims }: { claims: Record<string, unknown> }): ReactNode {
  return (
    <Facts>
      {Object.entries(claims).map(([name, value]) => (
        <Fact key={name} label={<Text>{name}</Text>}>
          <ClaimValue value={value} />
        </Fact>
      ))}
    </Facts>
  );
}
