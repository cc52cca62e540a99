import { CaService, type Client, required } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import type { ServiceContext } from '@rootline/host';
import type { SignerId } from '@rootline/signatures';
import type { Queryable } from '@rootline/store';
import { BACKDATE_MS, parseCertificate } from '@rootline/x509';
import type { KeyVersion } from './team-keys.ts';

export interface KeyCertificate {
  readonly serial: string;
  /** DER: the certificate, then its issuers. */
  readonly chain: readonly [Uint8Array, ...Uint8Array[]];
  readonly renewAt: Date;
}

const CERTIFICATES = 'SELECT serial, chain, renew_at AS "renewAt" FROM signing.certificates';

/** What the CA has issued for teams' keys. Whether one is revoked is always asked of the CA. */
export class Certificates {
  readonly #database: Queryable;
  readonly #ca: Client<typeof CaService>;

  constructor(context: ServiceContext) {
    this.#database = context.database;
    this.#ca = context.client(CaService);
  }

  async latestOf({ account, key, version }: SignerId): Promise<KeyCertificate | undefined> {
    const [latest] = await this.#database.query<KeyCertificate>(
      `${CERTIFICATES} WHERE (account, key, version) = ($1, $2, $3) ORDER BY created_at DESC LIMIT 1`,
      [account, key, version],
    );
    return latest;
  }

  async withSerial(serial: string): Promise<KeyCertificate> {
    const [found] = await this.#database.query<KeyCertificate>(`${CERTIFICATES} WHERE serial = $1`, [serial]);
    return required(found, 'certificate');
  }

  async isRevoked(signer: SignerId): Promise<boolean> {
    return this.#isRevoked(await this.latestOf(signer));
  }

  /** One with time left, which it has issued if need be. A revocation ends the version: it is not renewed around. */
  async currentOf(key: KeyVersion, now: Date): Promise<KeyCertificate> {
    let latest = await this.latestOf(key);
    if (await this.#isRevoked(latest)) throw revokedKey(key);
    if (latest && latest.renewAt > now) return latest;
    latest = await this.#issue(key, latest);
    // The CA has completed a request that was cut short long ago.
    return latest.renewAt > now ? latest : this.#issue(key, latest);
  }

  async #isRevoked(certificate: KeyCertificate | undefined): Promise<boolean> {
    return Boolean(certificate && (await this.#ca.getCertificate({ serial: certificate.serial })).revocation);
  }

  async #issue(
    { account, key, version, publicKey }: KeyVersion,
    previous: KeyCertificate | undefined,
  ): Promise<KeyCertificate> {
    // The same for every replica, so that racing requests get one certificate.
    const idempotencyKey = [account, key, version, previous?.serial ?? 'first'].join('.');
    const { issued } = await this.#ca.issueSigningCertificate({
      idempotencyKey,
      account,
      key,
      version,
      publicKey: publicKey.spki,
    });
    const { serial, certificate, chain } = required(issued, 'certificate');
    const { notBefore, notAfter } = parseCertificate(certificate);
    const renewAt = new Date((notBefore.getTime() + BACKDATE_MS + notAfter.getTime()) / 2);
    await this.#database.query(
      `INSERT INTO signing.certificates (serial, account, key, version, chain, renew_at) VALUES ($1, $2, $3, $4, $5, $6)
       ON CONFLICT DO NOTHING`,
      [serial, account, key, version, [certificate, ...chain], renewAt],
    );
    return { serial, chain: [certificate, ...chain], renewAt };
  }
}

export function revokedKey({ key, version }: SignerId): PkiError {
  return new PkiError(
    'SIGNING_KEY_REVOKED',
    `the certificate of version ${version} of ${key} is revoked; rotate the key`,
  );
}
