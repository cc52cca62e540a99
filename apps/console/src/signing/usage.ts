import type { SigningAccount } from '@rootline/contracts/api';
import { formatCount } from '../ui/format.ts';

export function usageThisMonth({ usage, monthlyQuota }: SigningAccount): string {
  const now = new Date().toISOString();
  const used = formatCount(usage.find(({ month }) => now.startsWith(month))?.signatures ?? 0);
  return monthlyQuota === null ? used : `${used} of ${formatCount(monthlyQuota)}`;
}
