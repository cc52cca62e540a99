// RFC 8555 §7.4.
import { toBase64Url } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { type Certificate, type CertificateRequest, type GeneralName, requestedNames } from '@rootline/x509';
import type { Account } from './accounts.ts';
import { authorize } from './authorizations.ts';
import { checkChain, type CheckedChain, endsAt } from './chain.ts';
import type { Solver } from './challenges/solver.ts';
import { invalidAnswer, ORDER, type Order, readObject } from './objects.ts';
import { AcmeError, clip, describeProblem, isProblem } from './problems.ts';
import { certificateId } from './renewal.ts';
import type { AcmeSession } from './session.ts';
import type { Answer } from './transport.ts';

export interface OrderRequest {
  /** Its names are ordered. */
  readonly csr: CertificateRequest;
  /** For each name, the first one whose challenge is offered is used. */
  readonly solvers: readonly Solver[];
  readonly profile?: string | undefined;
  readonly notBefore?: Date | undefined;
  readonly notAfter?: Date | undefined;
  readonly replaces?: Certificate | undefined;
  /** The common name of a root. If no chain leads there, the server's first is taken. */
  readonly preferredChain?: string | undefined;
  /** If one of them is named as the issuer of a chain's last certificate, it must have signed it. */
  readonly roots?: readonly Certificate[] | undefined;
}

export interface Issued extends CheckedChain {
  readonly missesPreferredChain: boolean;
}

const MAX_ALTERNATES = 8;

const timeOf = (time: Date | undefined): string | undefined => time?.toISOString().replace(/\.\d+Z$/, 'Z');

async function placeOrder(
  session: AcmeSession,
  account: Account,
  identifiers: readonly GeneralName[],
  { profile, notBefore, notAfter, replaces }: OrderRequest,
): Promise<Answer> {
  const { newOrder, renewalInfo, meta } = await session.directory();
  // Such a server would ignore the member, and issue something else.
  if (profile !== undefined && !meta?.profiles)
    throw new PkiError('PROFILE_UNKNOWN', 'the server offers no profiles');
  const payload = { identifiers, profile, notBefore: timeOf(notBefore), notAfter: timeOf(notAfter) };
  const id = renewalInfo && replaces && certificateId(replaces);
  try {
    if (id) return await session.post(account, newOrder, { ...payload, replaces: id });
  } catch (error) {
    // RFC 9773 §5 names only alreadyReplaced. Another account's or CA's certificate gets any refusal.
    if (!(error instanceof AcmeError) || error.code !== 'ACME_REFUSED' || error.status === 429) throw error;
  }
  return session.post(account, newOrder, payload);
}

/** Waits for the order to leave the `passing` statuses, and refuses it unless it then has a `wanted` one. */
async function awaitOrder(
  session: AcmeSession,
  account: Account,
  url: string,
  { passing, wanted }: Record<'passing' | 'wanted', readonly string[]>,
): Promise<Order> {
  const order = await session.poll(account, url, (answer) => {
    const current = readObject('order', ORDER, answer);
    return passing.includes(current.status) ? undefined : current;
  });
  if (wanted.includes(order.status)) return order;
  throw new PkiError(
    'ACME_ORDER_FAILED',
    `the order is ${clip(order.status)}: ${describeProblem(order.error ?? {})}`,
  );
}

async function download(
  session: AcmeSession,
  account: Account,
  url: string,
  { csr, roots = [], preferredChain }: OrderRequest,
): Promise<Issued> {
  const check = ({ body }: Answer): CheckedChain => checkChain(body, csr, roots, new Date());
  const answer = await session.post(account, url);
  const first = check(answer);
  if (preferredChain === undefined || endsAt(first, preferredChain))
    return { ...first, missesPreferredChain: false };
  for (const alternate of answer.alternates.slice(0, MAX_ALTERNATES)) {
    const other = check(await session.post(account, alternate));
    if (endsAt(other, preferredChain)) return { ...other, missesPreferredChain: false };
  }
  return { ...first, missesPreferredChain: true };
}

/** Resolves with the URL of the certificate. */
export async function finalizeOrder(
  session: AcmeSession,
  account: Account,
  url: string,
  csr: Uint8Array,
): Promise<string> {
  const { status, finalize } = await awaitOrder(session, account, url, {
    passing: ['pending'],
    wanted: ['ready', 'processing', 'valid'],
  });
  try {
    if (status === 'ready') await session.post(account, finalize, { csr: toBase64Url(csr) });
  } catch (error) {
    // An attempt that was answered with 503 may have taken effect. The order tells.
    if (!isProblem(error, 'orderNotReady')) throw error;
  }
  const { certificate } = await awaitOrder(session, account, url, {
    passing: ['processing'],
    wanted: ['valid'],
  });
  if (!certificate) throw invalidAnswer('the valid order names no certificate');
  return certificate;
}

/** Orders, proves each name, finalizes, and checks the chain that comes back. */
export async function orderCertificate(
  session: AcmeSession,
  account: Account,
  request: OrderRequest,
): Promise<Issued> {
  const { csr, solvers } = request;
  const names = requestedNames(csr);
  const placed = await placeOrder(session, account, names, request);
  const url = placed.location;
  if (url === undefined) throw invalidAnswer('the order has no Location');
  await authorize(session, account, readObject('order', ORDER, placed).authorizations ?? [], {
    names,
    solvers,
  });

  return download(session, account, await finalizeOrder(session, account, url, csr.der), request);
}
