import { PkiError } from '@rootline/errors';
import { isDeviceName, MAX_NAMES, normalizeNames, quoteName } from '@rootline/x509';
import type { Identifier } from '../authorizations/authorization.ts';
import { refusalOf, type Subproblem, toSubproblem } from '../problems.ts';

type Requested = Subproblem['identifier'];

function assertIssuable({ type, value }: Requested): void {
  if (type !== 'dns' && type !== 'ip') {
    throw new PkiError(
      'IDENTIFIER_UNSUPPORTED',
      `identifiers of type ${quoteName(type)} are not supported; use dns, ip, permanent-identifier or hardware-module`,
    );
  }
  normalizeNames([{ type, value }]);
}

/** A certificate is for one device, and has only the names that the inventory gives it. Enrollment checks the values. */
function toDeviceIdentifiers(requested: readonly Requested[]): Identifier[] {
  const identifiers = requested.filter(isDeviceName);
  if (new Set(identifiers.map(({ type }) => type)).size < requested.length)
    throw new PkiError(
      'NAME_INVALID',
      'an order for a device has a permanent-identifier, a hardware-module or one of each, and nothing else',
    );
  // On its way to enrollment, a lone surrogate would become a legal character.
  if (identifiers.some(({ value }) => !value.isWellFormed()))
    throw new PkiError('REQUEST_INVALID', 'an identifier is not well-formed Unicode');
  return identifiers;
}

/** In their one spelling, without repeats. A refusal names every identifier that is at fault. */
export function toIdentifiers(requested: readonly Requested[]): Identifier[] {
  if (requested.length === 0) throw new PkiError('REQUEST_INVALID', 'an order needs at least one identifier');
  if (requested.length > MAX_NAMES)
    throw new PkiError(
      'NAME_INVALID',
      `an order has at most ${MAX_NAMES} identifiers, not ${requested.length}`,
    );
  if (requested.some(isDeviceName)) return toDeviceIdentifiers(requested);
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
