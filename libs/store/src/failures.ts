import { codeOf, messageOf, PkiError } from '@rootline/errors';
import pg from 'pg';

// SQLSTATE classes: connection, rollback by the server, resources, operator intervention, I/O;
// then a read-only standby, an idle transaction that was cut, and a lock timeout.
const PASSING_STATES = /^(08|40|53|57|58|25006|25P03|55P03)/;

interface PrismaFailure {
  readonly meta?: { readonly driverAdapterError?: { readonly cause?: { readonly originalCode?: string } } };
}

function sqlStateOf(error: unknown): string | undefined {
  if (error instanceof pg.DatabaseError) return error.code;
  return (error as PrismaFailure | undefined)?.meta?.driverAdapterError?.cause?.originalCode;
}

function isOurMistake(error: unknown): boolean {
  const isPrismaQueryError = /^P2(?!010|024|028)/.test(codeOf(error) ?? '');
  return (
    isPrismaQueryError ||
    error instanceof TypeError ||
    (error as Error).name === 'PrismaClientValidationError'
  );
}

function mayPass(error: unknown): boolean {
  const state = sqlStateOf(error);
  // The driver reports a lost connection as a plain Error, with no state at all.
  return state === undefined ? !isOurMistake(error) : PASSING_STATES.test(state);
}

/** The server has ended the session, or is stopping or starting. */
export function isTurnedAway(error: unknown): boolean {
  return sqlStateOf(error)?.startsWith('57P') ?? false;
}

/** Turns a driver's failure that may pass into `DATABASE_UNAVAILABLE`, and leaves the others. */
export function translateFailure(error: unknown): unknown {
  return mayPass(error) && !(error instanceof PkiError)
    ? new PkiError('DATABASE_UNAVAILABLE', 'the database is unavailable', { cause: error })
    : error;
}

/** For the first connection, where an operator is reading. */
export function explainConnectionFailure(error: unknown): PkiError {
  const state = sqlStateOf(error);
  const code = codeOf(error);
  // The message of a network failure may speak of TLS too, or quote a host name that does.
  const isNetworkFailure = code === 'ECONNRESET' || (error instanceof Error && 'syscall' in error);
  const isRefusal = state
    ? !PASSING_STATES.test(state)
    : !isNetworkFailure && /CERT|SSL|TLS|SASL/i.test(`${code ?? ''} ${messageOf(error)}`);
  return isRefusal
    ? new PkiError(
        'DATABASE_REFUSED',
        `The database connection was refused (${messageOf(error)}); correct ROOTLINE_DATABASE_URL.`,
      )
    : new PkiError(
        'DATABASE_UNAVAILABLE',
        `The database cannot be reached (${messageOf(error) || (code ?? '')}); check that it runs at ROOTLINE_DATABASE_URL.`,
      );
}

export function isUniqueViolation(error: unknown): boolean {
  return codeOf(error) === '23505';
}

export function lacksPrivilege(error: unknown): boolean {
  return codeOf(error) === '42501';
}
