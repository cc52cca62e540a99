import type { HealthCheck } from '@rootline/contracts/api';

export interface Finding {
  readonly status: 'warning' | 'failed';
  /** Both are sentences. */
  readonly detail: string;
  readonly remedy: string;
}

export const warning = (detail: string, remedy: string): Finding => ({ status: 'warning', detail, remedy });
export const failure = (detail: string, remedy: string): Finding => ({ status: 'failed', detail, remedy });

/** `sound` is what to say if nothing was found. */
export function checkOf(name: string, findings: readonly Finding[], sound: string): HealthCheck {
  if (findings.length === 0) return { name, status: 'ok', detail: sound, remedy: null };
  const joined = (part: 'detail' | 'remedy'): string =>
    [...new Set(findings.map((finding) => finding[part]))].join(' ');
  const status = findings.some((finding) => finding.status === 'failed') ? 'failed' : 'warning';
  return { name, status, detail: joined('detail'), remedy: joined('remedy') };
}

const UNITS = { day: 86_400_000, hour: 3_600_000, minute: 60_000, second: 1000 };

/** Rounded, in the largest unit of which it has two. */
export function spanOf(milliseconds: number): string {
  const size = Math.abs(milliseconds);
  const [unit, length] = Object.entries(UNITS).find(([, one]) => size >= 2 * one) ?? ['second', 1000];
  const amount = Math.round(size / length);
  return `${amount} ${unit}${amount === 1 ? '' : 's'}`;
}
