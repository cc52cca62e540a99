import { randomUUID } from 'node:crypto';
import type { Presented } from '@rootline/contracts';
import {
  label,
  type Operation,
  type Output,
  type Params,
  type Parsed,
  type Role,
  type Route,
  ROUTES,
} from '@rootline/contracts/api';
import { PkiError } from '@rootline/errors';
import type { Logger } from '@rootline/platform';
import type { z } from 'zod';

export type PathValues = Readonly<Partial<Record<string, string>>>;

interface Authenticated {
  /** Null for a client certificate that matches no rule. */
  readonly role: Role | null;
  readonly actor: string;
}

/** A validated call by a caller whose role the route table admits. */
type Call<Name extends Operation, Principal> = Params<Name> & {
  readonly principal: Principal;
  readonly input: Parsed<Name>;
  readonly idempotencyKey: string;
  readonly now: Date;
};

export type Operations<Names extends Operation, Principal> = {
  readonly [Name in Names]: (call: Call<Name, Principal>) => Promise<Output<Name>>;
};

/** Runs the one operation, on the one path, that its caller was admitted to. */
export type Admitted<Name extends Operation> = (
  input: unknown,
  idempotencyKey?: unknown,
) => Promise<Output<Name>>;

export type Gate<Names extends Operation> = <Name extends Names>(
  name: Name,
  presented: Presented,
  params?: PathValues,
) => Promise<Admitted<Name>>;

interface GateParts<Names extends Operation, Principal> {
  readonly authenticate: (presented: Presented, now: Date) => Promise<Principal>;
  /** Whether the caller is a client certificate that acts on itself. */
  readonly isHolder?: (principal: Principal, params: PathValues) => boolean;
  readonly operations: Operations<Names, Principal>;
  readonly logger: Logger;
}

/** Names the place of a fault and never a value, which may be a secret. */
export function validated<Schema extends z.ZodType>(
  schema: Schema,
  value: unknown,
  what: string,
): z.output<Schema> {
  const { data, error } = schema.safeParse(value);
  const [issue] = error?.issues ?? [];
  if (!issue) return data as z.output<Schema>;
  const place = issue.path.length > 0 ? issue.path.join('.') : what;
  const unknown = issue.code === 'unrecognized_keys' ? (issue.keys[0] ?? '') : undefined;
  const fault =
    unknown === undefined
      ? issue.message
      : `unknown member ${/^[\w-]{1,30}$/.test(unknown) ? unknown : '...'}`;
  throw new PkiError('REQUEST_INVALID', `${place}: ${fault}`);
}

/** The one way to an operation, over REST and gRPC: authenticate, authorize, validate. */
export function createGate<Names extends Operation, Principal extends Authenticated>({
  authenticate,
  isHolder,
  operations,
  logger,
}: GateParts<Names, Principal>): Gate<Names> {
  return async <Name extends Names>(name: Name, presented: Presented, params: PathValues = {}) => {
    const principal = await authenticate(presented, new Date());
    const route: Route = ROUTES[name];
    const { role } = principal;
    const hasRole = role !== null && route.roles.includes(role);
    if (!hasRole && !(route.roles.includes('holder') && isHolder?.(principal, params))) {
      const caller = role === null ? 'a certificate that matches no rule' : `the role ${role}`;
      throw new PkiError('CALLER_FORBIDDEN', `${caller} may not call ${name}`);
    }
    const operation = operations[name] as (call: object) => Promise<Output<Name>>;

    return async (input: unknown, idempotencyKey: unknown = randomUUID()) => {
      const output = await operation({
        ...(route.params && validated(route.params, params, 'the path')),
        input: validated(route.input, input, 'the request'),
        idempotencyKey: validated(label, idempotencyKey, 'the idempotency key'),
        principal,
        now: new Date(),
      });
      const { serial, id } = output as { serial?: unknown; id?: unknown };
      if (route.method === 'POST')
        logger.info({ operation: name, actor: principal.actor, serial, id }, 'API call');
      return output;
    };
  };
}
