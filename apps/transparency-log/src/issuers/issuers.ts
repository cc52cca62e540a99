import { bytesEqual, fromHex, toHex } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import type { Orm, Queryable } from '@rootline/store';
import { assertIssuedBy, type Certificate, parseCertificate } from '@rootline/x509';
import type { PrismaClient } from '../generated/client.ts';

export interface Issuer {
  readonly certificate: Certificate;
  /** Fingerprints from this issuer up to its root, as a data tile lists them. Empty unless it is registered. */
  readonly chain: Uint8Array[];
}

const MAX_CHAIN = 8;

const MAX_CACHED = 4096;

const damaged = (fingerprint: string): PkiError =>
  new PkiError(
    'LOG_STORAGE_DAMAGED',
    `The stored issuer ${fingerprint} was altered or damaged; repair the database.`,
  );

/** Every certificate that an entry's chain names. Only the CA registers issuers, and never by an event. */
export class Issuers {
  readonly #database: Queryable;
  readonly #orm: Orm<PrismaClient>;
  readonly #configuredRoots: readonly Certificate[];
  /** Only what is stored. */
  readonly #known = new Map<string, Issuer>();

  constructor(database: Queryable, orm: Orm<PrismaClient>, configuredRoots: readonly Certificate[]) {
    this.#database = database;
    this.#orm = orm;
    this.#configuredRoots = configuredRoots;
  }

  async register(ders: readonly Uint8Array[]): Promise<void> {
    if (ders.length === 0 || ders.length > MAX_CHAIN) {
      throw new PkiError('REQUEST_INVALID', `an issuer's chain has 1 to ${MAX_CHAIN} certificates`);
    }
    const certificates = ders.map((der) => parseCertificate(der));
    certificates.forEach((certificate, position) => {
      if (!certificate.isCa) throw new PkiError('ISSUER_NOT_CA', `${certificate.subject.text} is not a CA`);
      assertIssuedBy(certificate, certificates[position + 1] ?? certificate);
    });

    const fingerprints = ders.map((der) => toHex(sha256(der)));
    for (const [position, der] of [...ders.entries()].reverse())
      await this.#store(der, fingerprints.slice(position));
  }

  /** Stores the issuers of a submitted chain, which must be readable before an entry names them. */
  async keep(certificates: readonly Certificate[]): Promise<void> {
    for (const { der } of certificates)
      if (!(await this.#find(toHex(sha256(der))))) await this.#store(der, []);
  }

  async certificate(fingerprint: string): Promise<Certificate> {
    const issuer = await this.#find(fingerprint);
    if (!issuer) throw new PkiError('ISSUER_UNKNOWN', 'the log has no issuer with this fingerprint');
    return issuer.certificate;
  }

  async registered(fingerprint: string): Promise<Issuer> {
    // It may have been registered since it was seen in a submission.
    if (this.#known.get(fingerprint)?.chain.length === 0) this.#known.delete(fingerprint);
    const issuer = await this.#find(fingerprint);
    if (!issuer?.chain.length)
      throw new PkiError('ISSUER_UNKNOWN', 'the CA has registered no issuer with this fingerprint');
    return issuer;
  }

  /** The CA's own, then the configured ones. */
  async acceptedRoots(): Promise<Certificate[]> {
    const rows = await this.#database.query<{ fingerprint: string }>(
      'SELECT fingerprint FROM transparency_log.issuers WHERE cardinality(chain) = 1 ORDER BY created_at, fingerprint',
    );
    const own = await Promise.all(rows.map(({ fingerprint }) => this.certificate(fingerprint)));
    const isNew = ({ der }: Certificate): boolean => !own.some((root) => bytesEqual(root.der, der));
    return [...own, ...this.#configuredRoots.filter(isNew)];
  }

  async #store(der: Uint8Array, chain: readonly string[]): Promise<void> {
    await this.#database.query(
      `INSERT INTO transparency_log.issuers AS issuer (fingerprint, certificate, chain) VALUES ($1, $2, $3)
       ON CONFLICT (fingerprint) DO UPDATE SET chain = $3 WHERE issuer.chain = '{}'`,
      [toHex(sha256(der)), der, chain],
    );
  }

  async #find(fingerprint: string): Promise<Issuer | undefined> {
    const known = this.#known.get(fingerprint);
    if (known || !/^[\da-f]{64}$/.test(fingerprint)) return known;
    const row = await this.#orm((db) => db.issuer.findUnique({ where: { fingerprint } }));
    if (!row) return undefined;
    const [first = fingerprint] = row.chain;
    if (toHex(sha256(row.certificate)) !== fingerprint || first !== fingerprint) throw damaged(fingerprint);

    const issuer = {
      certificate: parseCertificate(row.certificate),
      chain: row.chain.map((hex) => fromHex(hex)),
    };
    if (this.#known.size >= MAX_CACHED) this.#known.clear();
    this.#known.set(fingerprint, issuer);
    return issuer;
  }
}
