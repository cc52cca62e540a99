import { type AcmeBackendService, type AcmeOrder, deviceOrderKey, type Handlers } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { assertNotBackdated, type GeneralName, normalizeNames, quoteName } from '@rootline/x509';
import type { Authority } from '../authority.ts';
import { issueLeaf, subjectOfCsr } from '../certificates/leaves.ts';
import { endOf } from '../issuers/issuer.ts';
import type { Profile } from '../profiles/profiles.ts';
import { assertNamesAllowed } from '../profiles/template.ts';
import { chosenValidity, type Period } from '../profiles/validity.ts';
import { fingerprintsOf } from '../revocation/blocked-keys.ts';
import { revokeCertificate } from '../revocation/revoke.ts';
import { admitAccount } from './admission.ts';
import { movesOf } from './moves.ts';
import { assertMayOrder, isAcmeOwner, profileNameFor, scopeCheckOf, type Subscriber } from './subscriber.ts';

const MAX_ORDER_AGE_MS = 24 * 3_600_000;

function given(order: AcmeOrder | undefined): AcmeOrder {
  if (!order) throw new PkiError('REQUEST_INVALID', 'the request has no order');
  // No challenge proves any other.
  if (order.names.some(({ type }) => type !== 'dns' && type !== 'ip'))
    throw new PkiError('IDENTIFIER_UNSUPPORTED', 'ACME issues only for DNS names and IP addresses');
  return order;
}

function periodOf(order: AcmeOrder, earliestOrder: number): Period {
  const [notBefore, notAfter] = [order.notBefore, order.notAfter].map((text) =>
    text === undefined ? undefined : new Date(text),
  );
  assertNotBackdated(notBefore, earliestOrder);
  return { notBefore, notAfter };
}

async function subscriberOf(authority: Authority, order: AcmeOrder): Promise<Subscriber> {
  const { owner, scope } = await admitAccount(authority, order.account);
  return { owner, scope, moves: await movesOf(authority.context.database, owner) };
}

export async function offeredProfiles({ profiles }: Authority): Promise<Profile[]> {
  return (await profiles.all()).filter(({ acme }) => acme !== 'off');
}

/** A profile that is not offered is answered like one that does not exist. */
async function profileFor(authority: Authority, subscriber: Subscriber, name: string): Promise<Profile> {
  const offered = await offeredProfiles(authority);
  const profile = offered.find((one) => one.name === name);
  if (!profile) {
    throw new PkiError(
      'PROFILE_UNKNOWN',
      `no profile ${quoteName(name)} is offered; the profiles are ${offered.map((one) => one.name).join(', ')}`,
    );
  }
  assertMayOrder(subscriber, profile);
  return profile;
}

export function orderHandlers(
  authority: Authority,
): Pick<Handlers<typeof AcmeBackendService>, 'checkAccount' | 'checkOrder' | 'issueOrder' | 'abandonOrder'> {
  return {
    checkAccount: ({ account }) => admitAccount(authority, account).then(() => ({})),

    async checkOrder(request) {
      const [order, now] = [given(request.order), new Date()];
      const subscriber = await subscriberOf(authority, order);
      const profile = await profileFor(authority, subscriber, profileNameFor(subscriber, order.profile));
      const issuer = await authority.issuers.active(profile.hierarchy, 'issuing');
      chosenValidity(periodOf(order, now.getTime()), profile.lifetimeMs, endOf(issuer), now);

      const assertInScope = scopeCheckOf(subscriber);
      const refusalsOf = (name: GeneralName): { name: GeneralName; code: string; detail: string }[] => {
        try {
          assertInScope([name]);
          assertNamesAllowed(profile, issuer, [name]);
          return [];
        } catch (error) {
          if (!(error instanceof PkiError)) throw error;
          return [{ name, code: error.code, detail: error.message }];
        }
      };
      return { profile: profile.name, refusals: normalizeNames(order.names).flatMap(refusalsOf) };
    },

    async issueOrder({ orderId, csr, ...request }, { caller }) {
      const order = given(request.order);
      const subject = subjectOfCsr(csr, order.names);
      // Issuing checks the key too, but only once the order's id is bound to it.
      const [subscriber] = await Promise.all([
        subscriberOf(authority, order),
        authority.blockedKeys.assertNone(fingerprintsOf(subject)),
      ]);
      scopeCheckOf(subscriber)(subject.names);
      const { serial, certificate, chain } = await issueLeaf(authority, {
        requester: caller,
        idempotencyKey: orderId,
        owner: subscriber.owner,
        profile: await profileFor(authority, subscriber, order.profile),
        subject: { ...subject, period: periodOf(order, Date.now() - MAX_ORDER_AGE_MS) },
      });
      return { issued: { serial, certificate, chain } };
    },

    async abandonOrder({ orderId }, { caller }) {
      const own = await authority.records.findByRequest(caller, orderId);
      const record =
        own && isAcmeOwner(own.owner)
          ? own
          : await authority.records.findByRequest('enrollment', deviceOrderKey(orderId));
      if (record?.der) {
        const revocation = { reason: 'cessationOfOperation', actor: caller } as const;
        await revokeCertificate(authority, { ...record, der: record.der }, revocation);
      }
      return {};
    },
  };
}
