import { PkiError } from '@rootline/errors';
import { administrativeAct } from '@rootline/events';
import {
  type GeneralName,
  isWithinSubtree,
  type NameConstraints,
  normalizeSubtree,
  overlapsSubtree,
} from '@rootline/x509';
import type { Authority } from '../authority.ts';
import { type BuiltIssuer, freshKeyName, type NewIssuer } from './builder.ts';
import { type Form, formOf, INTERNAL } from './forms.ts';
import { type Issuer, signersOf } from './issuer.ts';

/** A name and keys that belong to this attempt alone. */
export async function planIssuer(
  { context }: Authority,
  hierarchy: string,
  role: NewIssuer['role'],
): Promise<Pick<NewIssuer, 'name' | 'hierarchy' | 'role' | 'keyName'>> {
  const [{ last }] = (await context.database.query(
    `INSERT INTO ca.issuer_numbers AS numbers (hierarchy, role, last)
     SELECT $1, $2, count(*) + 1 FROM ca.issuers WHERE hierarchy = $1 AND role = $2
     ON CONFLICT (hierarchy, role) DO UPDATE SET last = numbers.last + 1 RETURNING last`,
    [hierarchy, role],
  )) as [{ last: number }];
  const name = `${hierarchy}-${role}-${last}`;
  return { name, hierarchy, role, keyName: freshKeyName(name) };
}

export async function newIssuingCa(
  authority: Authority,
  root: Issuer,
  constraints: NameConstraints | undefined,
): Promise<BuiltIssuer> {
  const made = await generate(authority, root.hierarchy, 'issuing', formOf(root.identity));
  return authority.builder.certify(made, root, constraints);
}

async function generate(
  authority: Authority,
  hierarchy: string,
  role: NewIssuer['role'],
  form: Form,
): Promise<NewIssuer> {
  return authority.builder.generate(await planIssuer(authority, hierarchy, role), form);
}

/** The current root, once it is certain that it can sign, and the constraints to go on with. */
async function prepare(
  { issuers, serverNames }: Authority,
  hierarchy: string,
  wanted: NameConstraints | undefined,
): Promise<{ root: Issuer; replaces: string; constraints: NameConstraints | undefined }> {
  if (hierarchy === INTERNAL)
    throw new PkiError('ISSUER_NOT_FOUND', 'the internal hierarchy cannot be changed');
  await issuers.reload();
  // In this order, a rollover between the two is noticed when `replaces` is checked.
  const { name: replaces, certificate } = await issuers.active(hierarchy, 'issuing');
  const root = await issuers.active(hierarchy, 'root');
  signersOf(root);
  const constraints = wanted
    ? { permitted: wanted.permitted.map(normalizeSubtree), excluded: wanted.excluded.map(normalizeSubtree) }
    : certificate.nameConstraints;
  if (!constraints || constraints.permitted.length + constraints.excluded.length === 0)
    return { root, replaces, constraints: undefined };
  if (hierarchy === 'hybrid') assertCovers(constraints, serverNames);
  return { root, replaces, constraints };
}

/** The hybrid issuing CA also certifies Rootline's own HTTPS, which must not lock everyone out. */
function assertCovers({ permitted, excluded }: NameConstraints, names: readonly GeneralName[]): void {
  const isOutside = (name: GeneralName): boolean => {
    const ofItsType = permitted.filter(({ type }) => type === name.type);
    const isPermitted = ofItsType.length === 0 || ofItsType.some((subtree) => isWithinSubtree(name, subtree));
    return !isPermitted || excluded.some((subtree) => overlapsSubtree(name, subtree));
  };
  const outside = names.filter(isOutside).map(({ type, value }) => `${type}:${value}`);
  if (outside.length > 0) {
    throw new PkiError(
      'NAME_CONSTRAINT_VIOLATED',
      `the hybrid CA certifies Rootline's own HTTPS, so it must also permit ${outside.join(', ')}`,
    );
  }
}

/**
 * Replaces the issuing CA. The old one stays, and goes on signing its CRLs and OCSP answers. Without
 * `constraints` the new one has those of the old; with empty ones it has none.
 */
export async function rotateIssuingCa(
  authority: Authority,
  {
    hierarchy,
    constraints: wanted,
    actor,
  }: { hierarchy: string; constraints?: NameConstraints; actor: string },
): Promise<Issuer> {
  const { root, replaces, constraints } = await prepare(authority, hierarchy, wanted);
  const { row } = await newIssuingCa(authority, root, constraints);
  await authority.builder.install([row], {
    replaces,
    act: administrativeAct(actor, 'issuer.rotate', row.name),
  });
  return authority.issuers.named(row.name);
}

/** Makes a new root and an issuing CA under it. Chains then end in a cross-certificate from the old root. */
export async function rollRootOver(
  authority: Authority,
  { hierarchy, actor }: { hierarchy: string; actor: string },
): Promise<Issuer> {
  const { builder, issuers } = authority;
  const { root: oldRoot, replaces, constraints } = await prepare(authority, hierarchy, undefined);
  // The cross-certificate would lengthen the path, and the new root would lack the constraints.
  if (oldRoot.certificate.pathLength !== undefined || oldRoot.certificate.nameConstraints) {
    throw new PkiError(
      'ISSUER_UNUSABLE',
      `${oldRoot.name} has a path length or name constraints; import its successor instead`,
    );
  }
  const made = await generate(authority, hierarchy, 'root', formOf(oldRoot.identity));
  const root = await builder.certify(made, undefined);
  const crossCertificate = new Uint8Array(await builder.crossCertify(made, oldRoot));
  const issuing = await newIssuingCa(authority, root.issuer, constraints);
  await builder.install([{ ...root.row, crossCertificate, crossIssuer: oldRoot.name }, issuing.row], {
    replaces,
    act: administrativeAct(actor, 'issuer.roll-over', made.name),
  });
  return issuers.named(made.name);
}
