import { bytesEqual, toHex } from '@rootline/codec';
import { KeyService, LogService, required } from '@rootline/contracts';
import { type PrivateKey, type PublicKey, sha256 } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { administrativeAct } from '@rootline/events';
import { type Certificate, createRequest, quoteName } from '@rootline/x509';
import type { Authority } from '../authority.ts';
import { RESERVED_PROFILES } from '../profiles/profiles.ts';
import { fingerprintsOf } from '../revocation/blocked-keys.ts';
import { type BuiltIssuer, NO_EXTRAS } from './builder.ts';
import { verifiedChain } from './foreign-chain.ts';
import { type Form, FORM_NAMES } from './forms.ts';
import type { Issuer } from './issuer.ts';
import { holderOf, importKeys, keysOf } from './key-import.ts';
import type { StoredIssuer } from './registry.ts';
import { newIssuingCa, planIssuer } from './rotation.ts';

// Bringing in a CA that someone else certifies, or that exists already.

interface Change {
  readonly hierarchy: string;
  readonly actor: string;
}

type OwnPart = Pick<StoredIssuer, 'name' | 'hierarchy' | 'role' | 'keyName' | 'altKeyName'>;

const RESERVED = [...FORM_NAMES, ...RESERVED_PROFILES];

/** The built-in hierarchies keep their roots, which clients and Rootline's own HTTPS rely on. */
function assertHierarchyName(name: string): void {
  if (!/^[a-z][a-z\d-]{0,23}$/.test(name) || RESERVED.includes(name)) {
    throw new PkiError(
      'REQUEST_INVALID',
      `${quoteName(name)} cannot name a hierarchy of your own; use up to 24 of a-z, 0-9 and "-", as in "corp"`,
    );
  }
}

/** A repeat of a step whose answer was lost finds its work done. */
async function alreadyAdopted(
  { issuers }: Authority,
  hierarchy: string,
  { der }: Certificate,
): Promise<Issuer | undefined> {
  return (await issuers.reload()).find(
    (one) =>
      one.hierarchy === hierarchy &&
      one.role !== 'external' &&
      one.state === 'active' &&
      bytesEqual(one.certificate.der, der),
  );
}

/** Makes the chain known to the log and logs the CA's own certificate. Resolves with the rows to install. */
async function attach(
  authority: Authority,
  own: OwnPart,
  [certificate, ...above]: [Certificate, ...Certificate[]],
): Promise<BuiltIssuer[]> {
  const { issuers, builder, context } = authority;
  const { hierarchy } = own;
  const known = await issuers.reload();
  const built: BuiltIssuer[] = [];
  let parent: Issuer | undefined;
  const add = (part: OwnPart, { der }: Certificate): Issuer => {
    const row = {
      ...part,
      state: 'active',
      parent: parent?.name ?? null,
      certificate: new Uint8Array(der),
      ...NO_EXTRAS,
    };
    const issuer = issuers.build(row, parent ? [parent] : []);
    built.push({ issuer, row });
    return issuer;
  };
  for (const external of above.reverse()) {
    const name = `${hierarchy}-external-${toHex(sha256(external.der)).slice(0, 12)}`;
    parent =
      known.find((one) => one.name === name) ??
      add({ name, hierarchy, role: 'external', keyName: null, altKeyName: null }, external);
  }
  const issuer = add(own, certificate);
  await builder.registerWithLog(issuer);
  await context
    .client(LogService)
    .appendCertificate({ certificate: certificate.der, issuerFingerprint: (parent ?? issuer).fingerprint });
  return built;
}

/** Makes the keys of an issuing CA, and a CSR for an external CA to sign. Nothing is issued with them yet. */
export async function requestIssuingCa(
  authority: Authority,
  { hierarchy, form, actor }: Change & { form: Form },
): Promise<{ name: string; csr: Uint8Array }> {
  assertHierarchyName(hierarchy);
  const { name, role, keyName, altKeyName, subject, signers } = await authority.builder.generate(
    await planIssuer(authority, hierarchy, 'issuing'),
    form,
  );
  const csr = await createRequest({ ...signers, subject, names: [], ca: true });
  const row = {
    name,
    hierarchy,
    role,
    keyName,
    altKeyName,
    state: 'pending',
    parent: null,
    certificate: null,
    ...NO_EXTRAS,
  };
  await authority.builder.install([row], { act: administrativeAct(actor, 'issuer.request', name) });
  return { name, csr };
}

/** Takes the external CA's answer to a CSR, with its chain, and issues from that CA from now on. */
export async function completeIssuingCa(
  authority: Authority,
  { hierarchy, certificates, actor }: Change & { certificates: readonly Certificate[] },
): Promise<Issuer> {
  assertHierarchyName(hierarchy);
  const chain = verifiedChain(certificates);
  const [own] = chain;
  const adopted = await alreadyAdopted(authority, hierarchy, own);
  if (adopted) return adopted;
  const keys = authority.context.client(KeyService);
  const isKey = async (name: string | null, certified: PublicKey | undefined): Promise<boolean> =>
    name === null || !certified
      ? name === null && !certified
      : bytesEqual(required((await keys.getKey({ name })).key, 'key').publicKey, certified.spki);

  for (const pending of await authority.orm((db) =>
    db.issuer.findMany({ where: { hierarchy, state: 'pending' } }),
  )) {
    if (!(await isKey(pending.keyName, own.publicKey))) continue;
    if (!(await isKey(pending.altKeyName, own.altPublicKey))) {
      throw new PkiError(
        'ISSUER_UNUSABLE',
        "the certificate's alternative key is not the requested one; if your CA cannot certify one, request the classic form",
      );
    }
    const built = await attach(authority, pending, chain);
    await authority.builder.install(
      built.map(({ row }) => row),
      { act: administrativeAct(actor, 'issuer.complete', pending.name) },
    );
    return authority.issuers.named(pending.name);
  }
  throw new PkiError('KEY_MISMATCH', `the certificate answers no waiting CSR of the hierarchy ${hierarchy}`);
}

/** Takes over an existing CA. A root that may have CAs below it gets a new issuing CA, so that it can go offline. */
export async function importCa(
  authority: Authority,
  {
    hierarchy,
    certificates,
    keys,
    actor,
  }: Change & { certificates: readonly Certificate[]; keys: readonly PrivateKey[] },
): Promise<Issuer> {
  assertHierarchyName(hierarchy);
  const chain = verifiedChain(certificates);
  const [own] = chain;
  const privateKeys = keysOf(own, keys);
  const adopted = await alreadyAdopted(authority, hierarchy, own);
  if (adopted) return adopted;
  const fingerprints = fingerprintsOf(own);
  await authority.blockedKeys.assertNone(fingerprints);
  const holder = await holderOf(authority, fingerprints);
  if (holder) throw new PkiError('KEY_EXISTS', `the issuer ${holder.name} already has this key`);

  const plan = {
    ...(await planIssuer(
      authority,
      hierarchy,
      chain.length === 1 && own.pathLength !== 0 ? 'root' : 'issuing',
    )),
    // Every attempt uses the same name, or a failed one would leave a copy that going offline does not destroy.
    keyName: `ca/imported.${toHex(sha256(own.spki))}`,
  };
  const keyNames = [plan.keyName, `${plan.keyName}.alt`].slice(0, privateKeys.length);
  await importKeys(authority, keyNames, privateKeys, plan.role === 'root');
  const built = await attach(authority, { ...plan, altKeyName: keyNames[1] ?? null }, chain);
  const { issuer } = built.at(-1) as BuiltIssuer;
  if (plan.role === 'root') built.push(await newIssuingCa(authority, issuer, undefined));
  await authority.builder.install(
    built.map(({ row }) => row),
    { act: administrativeAct(actor, 'issuer.import', plan.name) },
  );
  return authority.issuers.named(plan.name);
}
