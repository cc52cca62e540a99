import { PkiError } from '@rootline/errors';
import { MAX_NAMES, normalizeNames, quoteName } from '@rootline/x509';
import type { Identifier } from '../authorizations/authorization.ts';
import { refusalOf, type Subproblem, toSubproblem } from '../problems.ts';

type Requested = Subproblem['identifier'];

function assertIssuable({ type, value }: Requested): void {
  if (type !== 'dns' && type !== 'ip') {
    throw new PkiError(
      'IDENTIFIER_UNSUPPORTED',
      `identifiers of type ${quoteName(type)} are not supported; use dns or ip`,
    );
  }
  normalizeNames([{ type, value }]);
}

/** In their one spelling, without repeats. A refusal names every identifier that is at fault. */
export function toIdentifiers(requested: readonly Requested[]): Identifier[] {
  if (requested.length === 0) throw new PkiError('REQUEST_INVALID', 'an order needs at least one identifier');
  if (requested.length > MAX_NAMES)
    throw new PkiError(
      'NAME_INVALID',
      `an order has at most ${MAX_NAMES} identifiers, not ${requested.length}`,
    );
  const subproblems = requested.flatMap((identifier) => {
    try {
      assertIssuable(identifier);
      return [];
    } catch (error) {
      if (!(error instanceof PkiError)) throw error;
      return toSubproblem(error, identifier);
    }
  });
  if (subproblems.length > 0) throw refusalOf(subproblems);
  return normalizeNames(requested);
}
