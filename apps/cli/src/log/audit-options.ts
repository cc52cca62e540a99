import { type AuditOptions, HttpSource, type LogSource, MAX_CRL_BYTES } from '@rootline/audit';
import { parseDuration } from '../input/times.ts';
import type { AuditFlags } from './flags.ts';

export function limitsOf({
  maxAge = '1h',
  grace = '10m',
}: AuditFlags): Pick<AuditOptions, 'maxAgeMs' | 'graceMs'> {
  return {
    maxAgeMs: parseDuration('--max-age', maxAge) * 1000,
    graceMs: /^0s?$/.test(grace) ? 0 : parseDuration('--grace', grace) * 1000,
  };
}

/** Without any credential. The audit of a directory stays offline unless it is told otherwise. */
export function publishedCrlReader(
  source: LogSource,
  { fetchCrls = false, signal }: { fetchCrls?: boolean; signal: AbortSignal },
): AuditOptions['readPublishedCrl'] {
  if (!fetchCrls && !(source instanceof HttpSource)) return undefined;
  return async (text) => {
    const url = URL.parse(text);
    if (url?.protocol !== 'http:') return undefined;
    using host = new HttpSource(url.origin, { signal, timeoutMs: 30_000 });
    return await host.read(url.pathname.slice(1), MAX_CRL_BYTES);
  };
}
