import type { ReactNode } from 'react';

export type Tone = 'good' | 'warning' | 'bad' | 'info' | 'neutral';

const TONES: Record<string, Tone> = {
  ok: 'good',
  valid: 'good',
  active: 'good',
  approved: 'good',
  warning: 'warning',
  pending: 'warning',
  failed: 'bad',
  revoked: 'bad',
  blocked: 'bad',
  damaged: 'bad',
};

export function Badge({ tone = 'neutral', children }: { tone?: Tone; children: ReactNode }): ReactNode {
  return <span className={`badge ${tone}`}>{children}</span>;
}

export function Status({ children }: { children: string }): ReactNode {
  return <Badge tone={TONES[children]}>{children}</Badge>;
}
