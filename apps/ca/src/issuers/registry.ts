import { KeyService, remoteSigner, required } from '@rootline/contracts';
import { type PublicKey, sha256, type Signer } from '@rootline/crypto';
import { messageOf, PkiError } from '@rootline/errors';
import type { ServiceContext } from '@rootline/host';
import { Batcher } from '@rootline/platform';
import type { Orm } from '@rootline/store';
import { assertIssuedBy, parseCertificate, quoteName } from '@rootline/x509';
import type { Issuer as IssuerRow, PrismaClient } from '../generated/client.ts';
import { checkedSigner } from './checked-signer.ts';
import { INTERNAL } from './forms.ts';
import { identityOf, type Issuer } from './issuer.ts';

export type StoredIssuer = Omit<IssuerRow, 'nextSlot' | 'isExported' | 'createdAt'>;

// How long a replica may go on with an issuer that another has just retired.
const MAX_AGE_MS = 1000;

const VERSION = `
  SELECT string_agg(concat_ws(' ', name, state, is_offline, cross_issuer), ',' ORDER BY name) AS version FROM ca.issuers`;

/** Every issuer, verified and kept in memory. */
export class IssuerRegistry {
  readonly #context: ServiceContext;
  readonly #orm: Orm<PrismaClient>;
  #loaded: { version: string | null | undefined; issuers: Issuer[] } | undefined;
  #current: { at: number; issuers: Promise<Issuer[]> } | undefined;
  readonly #revocationChecks = new Batcher({
    name: 'an issuer check',
    run: async (names: string[]) => {
      const revoked = await this.#context.database.query<{ name: string }>(
        `SELECT name FROM ca.issuers WHERE state = 'revoked'`,
        [],
        'shared read',
      );
      return names.map((name) => revoked.some((one) => one.name === name));
    },
  });

  constructor(context: ServiceContext, orm: Orm<PrismaClient>) {
    this.#context = context;
    this.#orm = orm;
  }

  /** Oldest first, the internal hierarchy included. */
  all(): Promise<Issuer[]> {
    if (this.#current && performance.now() - this.#current.at < MAX_AGE_MS) return this.#current.issuers;
    return this.reload();
  }

  async public(): Promise<Issuer[]> {
    return (await this.all()).filter(({ hierarchy }) => hierarchy !== INTERNAL);
  }

  /** Sees every change that was committed before the call. */
  reload(): Promise<Issuer[]> {
    const current = { at: performance.now(), issuers: this.#load() };
    current.issuers.catch(() => (current.at = -Infinity));
    return (this.#current = current).issuers;
  }

  /** Looks again before giving up, since another replica may just have made it. */
  async find(matches: (issuer: Issuer) => boolean): Promise<Issuer | undefined> {
    return (await this.all()).find(matches) ?? (await this.reload()).find(matches);
  }

  async named(name: string): Promise<Issuer> {
    const issuer = await this.find(
      (candidate) => candidate.name === name && candidate.hierarchy !== INTERNAL,
    );
    if (!issuer) throw new PkiError('ISSUER_NOT_FOUND', `there is no issuer named ${quoteName(name)}`);
    return issuer;
  }

  async active(hierarchy: string, role: 'root' | 'issuing'): Promise<Issuer> {
    const issuer = await this.find(
      (one) => one.hierarchy === hierarchy && one.role === role && one.state === 'active',
    );
    if (issuer) return issuer;
    const lacking = role === 'root' ? 'root whose key Rootline has' : 'issuing CA';
    throw new PkiError('ISSUER_NOT_FOUND', `the hierarchy ${quoteName(hierarchy)} has no ${lacking}`);
  }

  /** Unlike an issuer's `state`, never out of date. */
  isRevoked(name: string): Promise<boolean> {
    return this.#revocationChecks.submit(name);
  }

  /** Verifies a row against the issuers above it. */
  build(row: StoredIssuer, above: readonly Issuer[]): Issuer {
    const aboveNamed = (name: string): Issuer =>
      required(
        above.find((one) => one.name === name),
        'parent',
      );
    try {
      const certificate = parseCertificate(required(row.certificate ?? undefined, 'certificate'));
      const parent = row.parent === null ? undefined : aboveNamed(row.parent);
      assertIssuedBy(certificate, parent?.certificate ?? certificate);
      const cross =
        row.crossCertificate && row.crossIssuer !== null
          ? { certificate: parseCertificate(row.crossCertificate), issuer: aboveNamed(row.crossIssuer) }
          : undefined;
      if (cross) assertIssuedBy(cross.certificate, cross.issuer.certificate);

      const { publicKey, altPublicKey } = certificate;
      const { name, hierarchy, keyName, altKeyName } = row;
      // Otherwise it would go on to sign with ECDSA alone.
      if (keyName !== null && altPublicKey && altKeyName === null)
        throw new Error('its alternative key has no name');
      const altSigner =
        altPublicKey && altKeyName !== null ? this.signer(hierarchy, altKeyName, altPublicKey) : undefined;
      return {
        ...{ name, hierarchy, certificate, parent, cross },
        role: row.role as Issuer['role'],
        state: row.state as Issuer['state'],
        fingerprint: sha256(certificate.der),
        identity: identityOf(certificate),
        keyNames: [keyName, altKeyName].filter((one) => one !== null),
        signers:
          keyName === null || row.isOffline
            ? undefined
            : { signer: this.signer(hierarchy, keyName, publicKey), altSigner },
      };
    } catch (cause) {
      throw new PkiError(
        'ISSUER_DAMAGED',
        `The stored issuer ${row.name} was altered or damaged (${messageOf(cause)}); repair the database.`,
        { cause },
      );
    }
  }

  signer(hierarchy: string, name: string, { spki }: PublicKey): Signer {
    // A CA process signs its own first identity, at a time when it has only its bootstrap credential.
    const isForIdentities = hierarchy === INTERNAL && name.includes('-issuing-');
    const keys = isForIdentities
      ? this.#context.bootstrapClient(KeyService)
      : this.#context.client(KeyService);
    return checkedSigner(remoteSigner(keys, { key: { name, publicKey: spki } }));
  }

  async #version(): Promise<string | null | undefined> {
    return (await this.#context.database.query<{ version: string | null }>(VERSION))[0]?.version;
  }

  async #load(): Promise<Issuer[]> {
    const version = await this.#version();
    if (this.#loaded && this.#loaded.version === version) return this.#loaded.issuers;

    const rows = await this.#orm((db) =>
      db.issuer.findMany({
        where: { state: { not: 'pending' } },
        orderBy: [{ createdAt: 'asc' }, { name: 'asc' }],
      }),
    );
    const issuers: Issuer[] = [];
    while (rows.length > 0) {
      const isBuilt = (name: string | null): boolean =>
        name === null || issuers.some((one) => one.name === name);
      // With no row ready the parents form a loop, and building any of them reports the damage.
      const ready = Math.max(
        0,
        rows.findIndex(({ parent, crossIssuer }) => isBuilt(parent) && isBuilt(crossIssuer)),
      );
      issuers.push(this.build(rows.splice(ready, 1)[0] as IssuerRow, issuers));
    }
    // A version can come back, as when a root returns online, so newer rows must not be kept under it.
    if (version === (await this.#version())) this.#loaded = { version, issuers };
    return issuers;
  }
}
