import { create, type DescService } from '@bufbuild/protobuf';
import {
  AcmeBackendService,
  bind,
  type Client,
  EnrollmentService,
  type Handlers,
  required,
} from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { createClient } from '@rootline/platform';
import { assertNotBackdated, deviceNameFlaw, isDeviceName, quoteName, suggestRenewal } from '@rootline/x509';
import type { Identifier } from '../authorizations/authorization.ts';
import { certificateIdOf } from '../renewal/certificate-id.ts';
import type { Surroundings } from '../server.ts';
import { assertBound, bindAccount } from './binding.ts';
import type { Certificates, Kept } from './certificates.ts';
import { offeredBy } from './challenges.ts';
import { attest } from './devices.ts';
import { Issuance } from './issuance.ts';
import type { Parts } from './parts.ts';
import { abandon, revokeLeaf } from './revocation.ts';

function clientOf<Contract extends DescService>(
  contract: Contract,
  handlers: Handlers<Contract>,
): Client<Contract> {
  const binding = bind(contract, handlers);
  return createClient(contract, async (method, request) =>
    create(method.output, await binding.handle(method, request, { caller: 'acme' })),
  );
}

const timeOf = (text: string | undefined): Date | null => (text === undefined ? null : new Date(text));

const noActivation = (): Promise<never> =>
  Promise.reject(new PkiError('NOT_FOUND', 'there is no such challenge'));

/** Answers, from the user's ports, what the server would ask of the CA and of enrollment. */
export function backendsOf(
  parts: Parts,
  certificates: Certificates,
): Pick<Surroundings, 'backend' | 'enrollment'> {
  const issuance = new Issuance(parts, certificates);
  const typesFor = offeredBy(parts.options.verifiers);

  function refusalsOf(names: readonly Identifier[]): { name: Identifier; code: string; detail: string }[] {
    return names.flatMap((name) => {
      if (typesFor(name).length === 0)
        return {
          name,
          code: 'IDENTIFIER_UNSUPPORTED',
          detail: `no challenge here proves ${quoteName(name.value)}`,
        };
      const flaw = isDeviceName(name) && deviceNameFlaw(name);
      return flaw ? { name, code: 'IDENTIFIER_MALFORMED', detail: `a ${name.type} ${flaw}` } : [];
    });
  }

  /** To the server a serial is only what it asks for the chain by, and the id is sure to be unique. */
  async function issue({ orderId, csr }: { orderId: string; csr: Uint8Array }): Promise<{
    issued: { serial: string; certificate: Uint8Array };
  }> {
    const { id, chain } = await issuance.issue(orderId, csr);
    return { issued: { serial: id, certificate: chain[0].der } };
  }

  async function load(id: string): Promise<Kept> {
    const kept = await certificates.find('id', id);
    if (!kept) throw new PkiError('CERTIFICATE_NOT_FOUND', 'this server has no such certificate');
    return kept;
  }

  const backend = clientOf(AcmeBackendService, {
    listAcmeProfiles: () =>
      Promise.resolve({
        profiles: [...issuance.profiles].map(([name, description]) => ({ name, description })),
      }),
    bindAccount: async (request) => ({ accountId: await bindAccount(parts, request) }),
    // Otherwise the authorizer judges the account, together with what it asks for.
    checkAccount: ({ account }) =>
      Promise.try(assertBound, parts.options, required(account, 'account')).then(() => ({})),

    async checkOrder(request) {
      const { account, names, profile, ...period } = required(request.order, 'order');
      const [notBefore, notAfter] = [timeOf(period.notBefore), timeOf(period.notAfter)];
      assertNotBackdated(notBefore, Date.now());
      if (notAfter && notAfter.getTime() <= Math.max(Date.now(), notBefore?.getTime() ?? 0))
        throw new PkiError('PERIOD_FORBIDDEN', 'notAfter must be in the future, and after notBefore');
      const identifiers = names as Identifier[];
      const refusals = refusalsOf(identifiers);
      if (refusals.length > 0) return { refusals };
      const wanted = {
        accountId: required(account, 'account').id,
        identifiers,
        profile,
        notBefore,
        notAfter,
      };
      return { profile: (await issuance.authorize('order', wanted)).profile };
    },

    issueOrder: issue,

    abandonOrder: ({ orderId }) => abandon(parts, certificates, orderId).then(() => ({})),

    async getChains({ serial }) {
      const [leaf, ...issuers] = (await load(serial)).chain;
      return { certificate: leaf.der, chains: [{ certificates: issuers.map(({ der }) => der) }] };
    },

    async getRenewalWindow({ issuerKeyId, serial }) {
      const { chain, revokedAt } = await load(certificateIdOf({ authorityKeyId: issuerKeyId, serial }));
      const [{ notBefore, notAfter }] = chain;
      const { start, end, pollSeconds } = suggestRenewal(
        { notBefore, notAfter, revokedAt, pulled: null },
        new Date(),
      );
      return { start: start.toISOString(), end: end.toISOString(), pollSeconds };
    },

    revokeLeaf: (request) => revokeLeaf(parts, certificates, request).then(() => ({})),
  });

  const enrollment = clientOf(EnrollmentService, {
    checkIdentifiers: ({ identifiers }) =>
      Promise.resolve({ refusals: refusalsOf(identifiers as Identifier[]) }),
    attest: ({ challenge, attObj }) =>
      attest(parts, required(challenge, 'challenge'), attObj).then(() => ({})),
    // tpm-activate-01 is never offered.
    beginActivation: noActivation,
    finishActivation: noActivation,
    issueAttested: issue,
  });

  return { backend, enrollment };
}
