import { type ErrorCode, PkiError } from '@rootline/errors';
import { parseJson, PROBLEM, type Problem } from './objects.ts';
import type { Answer } from './transport.ts';

const NAMESPACE = 'urn:ietf:params:acme:error:';
const MAX_TEXT_LENGTH = 600;
const MAX_LISTED = 10;

/** A server's refusal. Its message quotes the server, so escape it before it reaches a terminal. */
export class AcmeError extends PkiError {
  readonly status: number;
  readonly problem: Problem;

  constructor({ status, body, retryAfterMs }: Answer) {
    const problem = PROBLEM.safeParse(parseJson(body)).data ?? {};
    const wait = retryAfterMs ? `; it asks to wait ${Math.ceil(retryAfterMs / 1000)} s` : '';
    super(codeFor(status, problem), `the server answered ${status}: ${describeProblem(problem)}${wait}`);
    this.status = status;
    this.problem = problem;
  }
}

function codeFor(status: number, { type }: Problem): ErrorCode {
  if (type === `${NAMESPACE}accountDoesNotExist`) return 'ACCOUNT_NOT_FOUND';
  return [502, 503, 504].includes(status) ? 'UNAVAILABLE' : 'ACME_REFUSED';
}

/** `names` are those of RFC 8555 §6.7, such as `badNonce`. */
export function isProblem(error: unknown, ...names: string[]): error is AcmeError {
  return error instanceof AcmeError && names.some((name) => error.problem.type === NAMESPACE + name);
}

export function clip(text: string): string {
  return text.length > MAX_TEXT_LENGTH ? `${text.slice(0, MAX_TEXT_LENGTH)}...` : text;
}

export function listSome(texts: readonly string[]): string {
  const more = texts.length > MAX_LISTED ? [`and ${texts.length - MAX_LISTED} more`] : [];
  return [...texts.slice(0, MAX_LISTED), ...more].join('; ');
}

export function describeProblem({ type, detail, identifier, subproblems }: Problem): string {
  const parts = [
    identifier && `${clip(identifier.value)}:`,
    clip(detail || 'no reason given'),
    type && `(${clip(type.replace(NAMESPACE, ''))})`,
    subproblems?.length && `[${listSome(subproblems.map(describeProblem))}]`,
  ];
  return parts.filter(Boolean).join(' ');
}
