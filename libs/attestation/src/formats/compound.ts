// WebAuthn §8.9. Our policy is that every part must pass.
import { cborArray, type CborItem } from '@rootline/codec';
import { withLength } from '../cbor.ts';
import { toClaims } from '../claims.ts';
import { malformed, refusal } from '../refusals.ts';
import { type AttestationObject, type Evidence, readObject } from '../statement.ts';

const MAX_PARTS = 4;

export function readParts(attStmt: CborItem): AttestationObject[] {
  const items = cborArray(withLength(attStmt), 'a compound attStmt');
  if (items.length < 2 || items.length > MAX_PARTS)
    throw malformed(`a compound statement has 2 to ${MAX_PARTS} parts`);
  const parts = items.map(readObject);
  if (parts.some(({ fmt }) => fmt === 'compound'))
    throw malformed('a compound statement cannot hold another');
  return parts;
}

/** A part that says nothing disagrees with none. */
export function agreed(what: string, values: readonly (string | undefined)[]): string | undefined {
  const [value, other] = new Set(values.filter((one) => one !== undefined));
  if (other !== undefined)
    throw refusal('PARTS_DISAGREE', `the parts of the compound statement differ in their ${what}`);
  return value;
}

/** The type and the chain are those of the first part that an anchor vouches for. */
export function combine(parts: readonly (Evidence & { readonly fmt: string })[]): Evidence {
  const lead = parts.find(({ chain }) => chain.length > 0) ?? parts.find(({ type }) => type !== 'none');
  const names = parts.flatMap(({ identifiers }) => identifiers);
  return {
    type: lead?.type ?? 'none',
    identifiers: [...new Map(names.map((name) => [`${name.type} ${name.value}`, name])).values()],
    serial: agreed(
      'serial',
      parts.map(({ serial }) => serial),
    ),
    diceRootId: agreed(
      'DICE root',
      parts.map(({ diceRootId }) => diceRootId),
    ),
    claims: toClaims({ parts: parts.map(({ fmt, type, claims }) => ({ fmt, type, claims })) }),
    chain: lead?.chain ?? [],
  };
}
