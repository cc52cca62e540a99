// RFC 8555 §7.5.
import { exportJwk } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { canonicalIp, type GeneralName } from '@rootline/x509';
import type { Account } from './accounts.ts';
import type { Proof, Solver } from './challenges/solver.ts';
import { AUTHORIZATION, type Authorization, invalidAnswer, readObject } from './objects.ts';
import { clip, describeProblem, listSome } from './problems.ts';
import type { AcmeSession } from './session.ts';

export interface Means {
  readonly names: readonly GeneralName[];
  /** For each name, the first one whose challenge is offered is used. */
  readonly solvers: readonly Solver[];
}

interface Attempt {
  readonly solver: Solver;
  readonly proof: Proof;
  readonly challenge: { readonly url: string; readonly status: string };
}

/** RFC 8555 §8.3. A token becomes the name of a file, so nothing else may pass. */
const TOKEN = /^[\w-]{1,255}$/;

const labelOf = ({ identifier, wildcard }: Authorization): string =>
  `${wildcard ? '*.' : ''}${clip(identifier.value)}`;

/** Our own spelling of the name, so that the server cannot have us prove another. */
function orderedName({ identifier }: Authorization, names: readonly GeneralName[]): GeneralName {
  const bare = (value: string): string => canonicalIp(value) ?? value.toLowerCase().replace(/^\*\./, '');
  const name = names.find(
    ({ type, value }) => type === identifier.type && bare(value) === bare(identifier.value),
  );
  if (!name) throw invalidAnswer(`it asks to prove ${clip(identifier.value)}, which was not ordered`);
  return { type: name.type, value: bare(name.value) };
}

/** The first of `solvers` whose challenge is offered. */
export function chooseChallenge<Chosen extends { readonly type: string }>(
  authorization: Authorization,
  account: Account,
  solvers: readonly Chosen[],
): Omit<Attempt, 'solver' | 'proof'> & { solver: Chosen; token: string; keyAuthorization: string } {
  const offered = authorization.challenges ?? [];
  for (const solver of solvers) {
    const challenge = offered.find(({ type }) => type === solver.type);
    if (!challenge) continue;
    const token = challenge.token ?? '';
    if (!TOKEN.test(token)) throw invalidAnswer("a challenge's token is not base64url");
    const keyAuthorization = `${token}.${exportJwk(account.key.publicKey).thumbprint}`;
    return { solver, challenge, token, keyAuthorization };
  }
  const types = (list: readonly { type: string }[]): string => clip(list.map(({ type }) => type).join(', '));
  throw new PkiError(
    'ACME_CHALLENGE_NOT_OFFERED',
    `for ${labelOf(authorization)} the server offers ${types(offered) || 'no challenge'}, and not ${types(solvers)}`,
  );
}

function planAttempt(authorization: Authorization, account: Account, { names, solvers }: Means): Attempt {
  const name = orderedName(authorization, names);
  const { solver, challenge, ...proof } = chooseChallenge(authorization, account, solvers);
  return { solver, challenge, proof: { ...proof, name, accountUrl: account.url } };
}

function describeFailure(authorization: Authorization): string {
  const failed = authorization.challenges?.find(({ error }) => error);
  return failed?.error
    ? `${labelOf(authorization)} failed ${clip(failed.type)}: ${describeProblem({ ...failed.error, identifier: null })}`
    : `the authorization of ${labelOf(authorization)} is ${clip(authorization.status)}`;
}

function assertNoneFailed(authorizations: readonly Authorization[]): void {
  const failed = authorizations.filter(({ status }) => status !== 'valid' && status !== 'pending');
  if (failed.length > 0) throw new PkiError('ACME_ORDER_FAILED', listSome(failed.map(describeFailure)));
}

/** Resolves once all are valid. Whatever was presented is withdrawn, however it ends. */
export async function authorize(
  session: AcmeSession,
  account: Account,
  urls: readonly string[],
  means: Means,
): Promise<void> {
  const pending = new Map<string, Attempt>();
  for (const url of urls) {
    const authorization = readObject('authorization', AUTHORIZATION, await session.post(account, url));
    assertNoneFailed([authorization]);
    if (authorization.status === 'pending') pending.set(url, planAttempt(authorization, account, means));
  }

  await using presented = new AsyncDisposableStack();
  // All come first: a name and its wildcard share a DNS name, whose first answer a resolver may cache.
  for (const { solver, proof } of pending.values()) presented.defer(await solver.present(proof));
  for (const { challenge } of pending.values())
    if (challenge.status === 'pending') await session.post(account, challenge.url, {});

  const settled = [];
  for (const url of pending.keys()) {
    settled.push(
      await session.poll(account, url, (answer) => {
        const authorization = readObject('authorization', AUTHORIZATION, answer);
        const hasFailed = authorization.challenges?.some(({ status }) => status === 'invalid');
        if (authorization.status !== 'pending') return authorization;
        // Some servers leave the authorization of a failed challenge pending for good.
        return hasFailed ? { ...authorization, status: 'invalid' } : undefined;
      }),
    );
  }
  assertNoneFailed(settled);
}
