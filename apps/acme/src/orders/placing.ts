import type { AcmeOrder, NameRefusal } from '@rootline/contracts';
import { isErrorCode, PkiError } from '@rootline/errors';
import { type Account, type AccountFacts, factsOf } from '../accounts/account.ts';
import type { Identifier } from '../authorizations/authorization.ts';
import type { Authorizations } from '../authorizations/authorizations.ts';
import type { Backend, Enrollment } from '../backend.ts';
import { newId } from '../ids.ts';
import { type Refusal, refusalOf, toSubproblem } from '../problems.ts';
import { alreadyReplaced, findPredecessor } from '../renewal/replacing.ts';
import { isForDevice, type Order, type OrderAuthorization } from './order.ts';
import type { Orders } from './orders.ts';

export interface Wish extends Pick<Order, 'identifiers' | 'notBefore' | 'notAfter' | 'replaces'> {
  /** Empty for the account's default. */
  readonly profile: string;
}

export interface PlacingParts {
  readonly orders: Orders;
  readonly authorizations: Authorizations;
  readonly backend: Pick<Backend, 'checkOrder' | 'checkAccount'>;
  readonly enrollment: Pick<Enrollment, 'checkIdentifiers'>;
  readonly authorizationLifetimeMs: number;
}

const ORDER_LIFETIME_MS = 24 * 3_600_000;
/** An order ends with its first authorization, and the client needs time for the others. */
const MIN_REMAINING_MS = 3_600_000;

export function toBackendOrder(
  order: Pick<Order, 'account'> & Omit<Wish, 'replaces'>,
): Omit<AcmeOrder, '$typeName' | 'names' | 'account'> & { names: Identifier[]; account: AccountFacts } {
  return {
    account: order.account,
    profile: order.profile,
    names: [...order.identifiers],
    notBefore: order.notBefore?.toISOString(),
    notAfter: order.notAfter?.toISOString(),
  };
}

/** draft-ietf-acme-profiles: a profile that was asked for and does not fit the names is `invalidProfile`. */
function refusalOfNames(refusals: readonly NameRefusal[], isProfileChosen: boolean): Refusal {
  const subproblems = refusals.map(({ name, code, detail }) =>
    toSubproblem(
      new PkiError(isErrorCode(code) ? code : 'NAME_FORBIDDEN', detail),
      name ?? { type: '', value: '' },
    ),
  );
  const blamesProfile = isProfileChosen && refusals.every(({ code }) => code !== 'NAME_OUT_OF_SCOPE');
  return refusalOf(subproblems, blamesProfile ? 'PROFILE_UNFIT' : undefined);
}

/** The operator chooses a device's profile, and with it the period, so the order shows none. */
async function checkDeviceOrder(
  { backend, enrollment }: PlacingParts,
  account: AccountFacts,
  wish: Wish,
): Promise<{ profile: string; refusals: NameRefusal[] }> {
  if (wish.profile)
    throw new PkiError(
      'PROFILE_FORBIDDEN',
      "a device does not choose its profile; order without one, from the CA's main directory",
    );
  if (wish.notBefore ?? wish.notAfter)
    throw new PkiError('PERIOD_FORBIDDEN', "a device does not choose its certificate's period");
  const [{ refusals }] = await Promise.all([
    enrollment.checkIdentifiers({ identifiers: [...wish.identifiers] }),
    backend.checkAccount({ account }),
  ]);
  return { profile: '', refusals };
}

/** RFC 8555 §7.4. `isProfileChosen` says that the order itself, and not its directory, named the profile. */
export async function placeOrder(
  parts: PlacingParts,
  account: Account,
  wish: Wish & { isProfileChosen?: boolean },
  now: Date,
): Promise<Order> {
  const { orders, authorizations, backend, authorizationLifetimeMs } = parts;
  const { identifiers, notBefore, notAfter } = wish;
  const owner = { accountId: account.id, account: factsOf(account) };
  const usefulUntil = new Date(now.getTime() + Math.min(MIN_REMAINING_MS, authorizationLifetimeMs / 2));
  const [{ profile, refusals }, reusable] = isForDevice(wish) // An attestation is of one key at one time, so it serves one order.
    ? [await checkDeviceOrder(parts, owner.account, wish), []]
    : await Promise.all([
        // The CA checks again when it issues. Asking now keeps validation away from forbidden names.
        backend.checkOrder({ order: toBackendOrder({ ...wish, ...owner }) }),
        authorizations.findValid(account.id, identifiers, usefulUntil),
      ]);
  if (refusals.length > 0) throw refusalOfNames(refusals, wish.isProfileChosen ?? false);
  const predecessor = await findPredecessor(orders, account.id, wish, now);

  const ends = [notAfter, ...reusable.map((one) => one?.expiresAt)].map((end) => end?.getTime() ?? Infinity);
  const expiresAt = new Date(Math.min(now.getTime() + ORDER_LIFETIME_MS, ...ends));
  const needed = identifiers.map((identifier, at): OrderAuthorization => {
    const state = reusable[at]
      ? { ...reusable[at], status: 'valid' as const }
      : { id: newId(), status: 'pending' as const, expiresAt };
    return { ...state, identifier, challengeType: null, error: null };
  });
  const replaces = predecessor ? wish.replaces : null;
  const order = await orders.create(
    { ...owner, profile, authorizations: needed, expiresAt, notBefore, notAfter, replaces },
    predecessor,
  );
  if (!order) throw alreadyReplaced();
  return order;
}
