import { PkiError } from '@rootline/errors';
import type { ApiCaller } from '@rootline/host/api';

export interface Account {
  readonly name: string;
  readonly members: string[];
  readonly monthlyQuota: number | null;
  readonly disabled: boolean;
  readonly createdAt: Date;
  /** The latest month first. */
  readonly usage: { month: string; signatures: number }[];
}

export const monthOf = (time: Date): string => time.toISOString().slice(0, 7);

/** The one owner whose accounts the caller may see, or undefined for all. The route table says what it may do there. */
export function memberOf({ role, owner }: ApiCaller): string | undefined {
  return role === 'admin' || role === 'auditor' ? undefined : owner;
}

export function assertEnabled({ name, disabled }: Account): void {
  if (disabled) throw new PkiError('SIGNING_ACCOUNT_DISABLED', `the account ${name} is disabled`);
}

export function assertWithinQuota({ name, monthlyQuota }: Account, signatures: number, month: string): void {
  if (monthlyQuota === null || signatures <= monthlyQuota) return;
  throw new PkiError(
    'QUOTA_SPENT',
    `this would take the account ${name} to ${signatures} signatures in ${month}, past its quota of ${monthlyQuota}`,
  );
}
