import { type ReactNode, useState } from 'react';

export function CopyButton({ label, value }: { label: string; value: string }): ReactNode {
  const [outcome, setOutcome] = useState<string>();
  const copy = (): void =>
    void navigator.clipboard.writeText(value).then(
      () => setOutcome('Copied'),
      () => setOutcome('Select it to copy'),
    );
  return (
    <button type="button" aria-live="polite" onClick={copy} onBlur={() => setOutcome(undefined)}>
      {outcome ?? 'Copy'}
      <span className="unseen"> {label}</span>
    </button>
  );
}
