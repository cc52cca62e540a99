import type { Input, Operation, Output, Params, Route } from '@rootline/contracts/api';
import { post, request } from './http.ts';

/** Filled in by the build, from the contracts' `ROUTES`. */
declare const ROUTE_TABLE: Record<Operation, Pick<Route, 'method' | 'path' | 'roles'>>;
const routes = ROUTE_TABLE;

type Members<Value> = Value extends Record<string, never> ? unknown : Value;

/** The path's parameters and the input, side by side. */
export type Given<Name extends Operation> = object & Params<Name> & Members<Input<Name>>;

export interface CallOptions {
  readonly signal?: AbortSignal;
  readonly idempotencyKey?: string;
}

export function isAllowed(name: Operation, role: string | null): boolean {
  return routes[name].roles.some((allowed) => allowed === role);
}

/** @example await call('revokeCertificate', { serial, reason: 'superseded' }) */
export async function call<Name extends Operation>(
  name: Name,
  given: Given<Name>,
  { signal, idempotencyKey }: CallOptions = {},
): Promise<Output<Name>> {
  const route = routes[name];
  const input = new Map(Object.entries(given).filter(([, value]) => value !== undefined));
  const path = route.path.replace(/\{(\w+)\}/g, (_, parameter: string) => {
    const value = String(input.get(parameter));
    input.delete(parameter);
    // The browser would resolve these, and so call another operation.
    if (/^\.{0,2}$/.test(value)) throw new Error(`"${value}" is no ${parameter}`);
    return encodeURIComponent(value);
  });
  if (route.method === 'POST') {
    const headers = idempotencyKey === undefined ? undefined : { 'idempotency-key': idempotencyKey };
    return (await post(path, Object.fromEntries(input), headers)) as Output<Name>;
  }
  const query = new URLSearchParams([...input].map(([key, value]) => [key, String(value)]));
  const response = await request(`/api/v1${path}?${query.toString()}`, { signal });
  return (await response.json()) as Output<Name>;
}
