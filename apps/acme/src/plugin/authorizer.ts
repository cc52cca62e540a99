import { PkiError } from '@rootline/errors';
import { isForDevice, type Order } from '../orders/order.ts';
import { assertBound } from './binding.ts';
import { PlainVerdict } from './calls.ts';
import { describeAccount, type Parts } from './parts.ts';
import type { AcmeIdentifier, AcmeOrder, Attestation, AuthorizeRequest } from './ports.ts';

export type Wanted = Pick<Order, 'accountId' | 'identifiers' | 'profile' | 'notBefore' | 'notAfter'>;

/** Rejects unless the user's authorizer agrees. */
export async function authorize(
  { options, database, calls }: Parts,
  stage: AuthorizeRequest['stage'],
  wanted: Wanted,
  attestations: Attestation[] = [],
): Promise<AcmeOrder> {
  const order = {
    profile: wanted.profile,
    account: await describeAccount(database, wanted.accountId),
    identifiers: wanted.identifiers.map(({ type, value }) => ({ type, value }) as AcmeIdentifier),
    attestations,
    ...(wanted.notBefore && { notBefore: wanted.notBefore }),
    ...(wanted.notAfter && { notAfter: wanted.notAfter }),
  };
  assertBound(options, order.account);
  const verdict = await calls.ask('the authorizer', PlainVerdict, (signal) =>
    options.authorizer.authorize({ ...structuredClone(order), stage }, signal),
  );
  if (verdict.ok) return order;
  if (stage === 'revoke') throw new PkiError('REVOCATION_REFUSED', verdict.reason);
  throw new PkiError(isForDevice(wanted) ? 'DEVICE_DENIED' : 'NAME_FORBIDDEN', verdict.reason);
}
