import { PkiError } from '@rootline/errors';
import { keyFingerprints } from '@rootline/hybrid';
import { Batcher } from '@rootline/platform';
import type { Queryable } from '@rootline/store';
import type { SubjectKeys } from '../profiles/template.ts';

/** Of both keys, and of each half of a composite. */
export function fingerprintsOf({ publicKey, altPublicKey }: SubjectKeys): string[] {
  return [...keyFingerprints(publicKey), ...(altPublicKey ? keyFingerprints(altPublicKey) : [])];
}

/** Compromised keys. Nothing is cached, and nothing is ever removed. */
export class BlockedKeys {
  readonly #database: Queryable;
  readonly #checks = new Batcher({
    name: 'a key check',
    run: (batch: (readonly string[])[]) => this.#areBlocked(batch),
  });

  constructor(database: Queryable) {
    this.#database = database;
  }

  async add(fingerprints: readonly string[], within: Queryable = this.#database): Promise<void> {
    await within.query(
      'INSERT INTO ca.blocked_keys (fingerprint) SELECT unnest($1::text[]) ON CONFLICT DO NOTHING',
      [fingerprints.toSorted()],
    );
  }

  hasAny(fingerprints: readonly string[]): Promise<boolean> {
    return this.#checks.submit(fingerprints);
  }

  async assertNone(fingerprints: readonly string[]): Promise<void> {
    if (await this.hasAny(fingerprints)) {
      throw new PkiError(
        'KEY_COMPROMISED',
        'this key, or a part of it, was revoked as compromised; generate a new one',
      );
    }
  }

  async #areBlocked(batch: (readonly string[])[]): Promise<boolean[]> {
    const rows = await this.#database.query<{ fingerprint: string }>(
      'SELECT fingerprint FROM ca.blocked_keys WHERE fingerprint = ANY($1)',
      [batch.flat()],
      'shared read',
    );
    const blocked = new Set(rows.map(({ fingerprint }) => fingerprint));
    return batch.map((fingerprints) => fingerprints.some((fingerprint) => blocked.has(fingerprint)));
  }
}
