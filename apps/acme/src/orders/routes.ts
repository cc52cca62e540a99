import { PkiError } from '@rootline/errors';
import { networkOf } from '@rootline/platform';
import { z } from 'zod';
import { ownedBy } from '../accounts/account.ts';
import { isId } from '../ids.ts';
import type { Limits } from '../limits/limits.ts';
import { assertPostAsGet, listOf, readPayload } from '../requests/payload.ts';
import type { AccountRequest, Answer, Router } from '../requests/router.ts';
import { inSeconds, Time } from '../times.ts';
import { PATHS, type Urls } from '../urls.ts';
import type { Finalizer } from './finalizer.ts';
import { toIdentifiers } from './identifiers.ts';
import { decodeCsr, type Order, orderError, orderStatus } from './order.ts';
import type { Orders } from './orders.ts';
import { placeOrder, type PlacingParts } from './placing.ts';

// Each may have 100 authorizations, which its status is read from.
const ORDERS_PER_PAGE = 25;

const NewOrder = z.object({
  identifiers: listOf(z.object({ type: z.string(), value: z.string() })),
  profile: z.string().nullish(),
  notBefore: Time,
  notAfter: Time,
  replaces: z.string().nullish(),
});
const Finalize = z.object({ csr: z.string() });

export interface OrderParts extends PlacingParts {
  readonly finalizer: Finalizer;
  readonly limits: Limits;
  readonly urls: Urls;
}

export async function loadOrder(orders: Orders, { account, params }: AccountRequest): Promise<Order> {
  return ownedBy(account, await orders.find(params.id), 'order');
}

export function orderRoutes(router: Router, parts: OrderParts): void {
  const { orders, finalizer, limits, urls } = parts;

  // Several clients need the Location on every answer, finalize included.
  const answer = (order: Order, now = new Date()): Answer => ({
    headers: {
      location: urls.order(order.id),
      ...(order.status === 'processing' ? { 'retry-after': 1 } : {}),
    },
    body: {
      status: orderStatus(order, now),
      expires: order.expiresAt,
      identifiers: order.identifiers,
      profile: order.profile || undefined,
      notBefore: inSeconds(order.notBefore),
      notAfter: inSeconds(order.notAfter),
      replaces: order.replaces ?? undefined,
      authorizations: order.authorizationIds.map((id) => urls.authorization(id)),
      finalize: urls.finalize(order.id),
      certificate: order.serial === null ? undefined : urls.certificate(order.id),
      error: orderError(order, now),
    },
  });

  for (const path of [PATHS.newOrder, PATHS.profileNewOrder]) {
    router.forAccount(path, async ({ account, payload, params, address }) => {
      const { identifiers, profile, replaces, ...period } = readPayload(NewOrder, payload);
      if (profile && params.profile !== undefined && profile !== params.profile) {
        throw new PkiError(
          'PROFILE_FORBIDDEN',
          `this directory is for one profile; order another from ${urls.directory()}`,
        );
      }
      const wish = {
        ...period,
        identifiers: toIdentifiers(identifiers),
        profile: (params.profile ?? profile ?? '').toWellFormed(),
        isProfileChosen: Boolean(profile),
        replaces: replaces || null,
      };
      limits.failedValidationsPerAccount.check(account.id);
      limits.ordersPerAccount.take(account.id);
      limits.namesPerAddress.take(networkOf(address), wish.identifiers.length);
      return { ...answer(await placeOrder(parts, account, wish, new Date())), status: 201 };
    });
  }

  router.forAccount(PATHS.order, async (request) => {
    assertPostAsGet(request.payload);
    return answer(await loadOrder(orders, request));
  });

  router.forAccount(PATHS.finalize, async (request) => {
    const order = await loadOrder(orders, request);
    const csr = decodeCsr(readPayload(Finalize, request.payload).csr);
    // Each name may cost CAA lookups, and a refused CSR can be followed by another.
    limits.namesPerAddress.take(networkOf(request.address), order.identifiers.length);
    return answer(await finalizer.finalize(order, csr, new Date()));
  });

  // RFC 8555 §7.1.2.1. Invalid orders are left out of their page, so a page before the last may be short.
  router.forAccount(PATHS.orders, async ({ account, payload, params, url }) => {
    ownedBy(account, { accountId: params.id }, 'list');
    assertPostAsGet(payload);
    const cursor = new URL(url).searchParams.get('cursor') ?? '';
    if (cursor && !isId(cursor))
      throw new PkiError('REQUEST_INVALID', 'the cursor is not one of a "next" link');
    const found = await orders.list(account.id, cursor, ORDERS_PER_PAGE + 1);
    const [page, now] = [found.slice(0, ORDERS_PER_PAGE), new Date()];
    const next = `${urls.orders(account.id)}?cursor=${page.at(-1)?.id ?? ''}`;
    return {
      links: found.length > page.length ? [{ url: next, rel: 'next' }] : [],
      body: {
        orders: page.filter((one) => orderStatus(one, now) !== 'invalid').map(({ id }) => urls.order(id)),
      },
    };
  });
}
