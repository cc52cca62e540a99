import { randomBytes } from 'node:crypto';
import { concatBytes, itemsOf, readDer, utf8, writeOctetString, writeSequence } from '@rootline/codec';
import { isComposite, type KeyAlgorithm, type PrivateKey, type PublicKey } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { compositeHalves, compositeSigner, importPublicKey } from '@rootline/hybrid';
import type { Logger } from '@rootline/platform';
import { type Custodian, isInStore, type NewKey, STORE } from './custodian.ts';
import { outsideKey, refuseExport } from './outside-key.ts';
import { halvesOf, placeOf, type Rule } from './rules.ts';

export interface PlacedKey {
  readonly publicKey: PublicKey;
  /** One, or those of the two halves of a composite key that is not wholly in the store. */
  readonly places: readonly string[];
  /** The reference of each place. */
  readonly secret: Uint8Array;
}

/** It begins like no certificate, checkpoint or token, so its signature is good for nothing else. */
const TEST_MESSAGE = utf8('\0Rootline key custody test\0');

function joinReferences(references: readonly Uint8Array[]): Uint8Array {
  const fields = references.map((reference) => writeOctetString(reference));
  const secret = writeSequence(...fields);
  for (const copy of [...references, ...fields]) copy.fill(0);
  return secret;
}

function joinHalves(algorithm: KeyAlgorithm, halves: readonly PrivateKey[]): PrivateKey {
  const [first, second] = halves as [PrivateKey, PrivateKey?];
  return second && isComposite(algorithm)
    ? { ...compositeSigner(algorithm, first, second), exportPkcs8: refuseExport }
    : first;
}

export function placedInStore(key: PrivateKey): PlacedKey {
  return { publicKey: key.publicKey, places: [STORE], secret: joinReferences([key.exportPkcs8()]) };
}

/** Makes keys where the rules say, and opens them where they were made. */
export class Custody {
  readonly #custodians: ReadonlyMap<string, Custodian>;
  readonly #rules: readonly Rule[];
  readonly #logger: Logger;

  constructor(custodians: ReadonlyMap<string, Custodian>, rules: readonly Rule[], logger: Logger) {
    this.#custodians = custodians;
    this.#rules = rules;
    this.#logger = logger;
  }

  async create(name: string, algorithm: KeyAlgorithm): Promise<PlacedKey & { discard(): Promise<void> }> {
    const parts = this.#partsOf(name, algorithm).map((part) => ({
      ...part,
      custodian: this.#fitFor(name, part),
    }));
    const places = parts.map(({ place }) => place);
    const made: NewKey[] = [];
    const discard = async (): Promise<void> => {
      for (const key of made)
        await key
          .discard?.()
          .catch((err: unknown) => this.#logger.warn({ err, name }, 'an unused key stays behind'));
    };
    try {
      const halves: PrivateKey[] = [];
      for (const part of parts) {
        const key = await part.custodian.create(name, part.algorithm);
        made.push(key);
        halves.push(part.custodian.open(key.publicKey, key.reference));
      }
      const key = joinHalves(algorithm, halves);
      // A name keeps its key for good, so one that cannot sign must not get that far.
      if (!isInStore(places)) await key.sign(concatBytes(TEST_MESSAGE, randomBytes(16)));
      const secret = joinReferences(made.map(({ reference }) => reference));
      return { publicKey: key.publicKey, places, secret, discard };
    } catch (error) {
      this.#logger.warn({ err: error, name, places }, 'a key could not be made');
      await discard();
      throw error;
    }
  }

  /** Takes what `create` gave, authenticated. It keeps no view of `secret`. */
  open(spki: Uint8Array, places: readonly string[], secret: Uint8Array): PrivateKey {
    const publicKey = importPublicKey(spki);
    const { algorithm } = publicKey;
    const publicHalves =
      places.length > 1 && isComposite(algorithm) ? compositeHalves(algorithm, spki) : [publicKey];
    const halves = itemsOf(readDer(secret)).map(({ content }, position) => {
      const [place, half] = [places[position] as string, publicHalves[position] as PublicKey];
      return this.#custodians.get(place)?.open(half, content) ?? this.#unreachableKey(place, half);
    });
    return joinHalves(algorithm, halves);
  }

  assertImportable(name: string, algorithm: KeyAlgorithm): void {
    const outside = this.#partsOf(name, algorithm).find(({ place }) => place !== STORE);
    if (!outside) return;
    throw new PkiError(
      'CUSTODY_UNFIT',
      `a rule of ROOTLINE_KEY_CUSTODY puts ${name} in ${outside.place}, but only the encrypted store takes an ` +
        'imported key; put a rule for ca/imported before it',
    );
  }

  async close(): Promise<void> {
    for (const custodian of this.#custodians.values()) await custodian.close?.();
  }

  #partsOf(name: string, algorithm: KeyAlgorithm): { algorithm: KeyAlgorithm; place: string }[] {
    const parts = halvesOf(algorithm).map((half) => ({
      algorithm: half,
      place: placeOf(this.#rules, name, half),
    }));
    // Kept whole, a composite key can be exported.
    return isInStore(parts.map(({ place }) => place)) ? [{ algorithm, place: STORE }] : parts;
  }

  #fitFor(name: string, { algorithm, place }: { algorithm: KeyAlgorithm; place: string }): Custodian {
    const custodian = this.#custodians.get(place) as Custodian;
    if (custodian.algorithms.includes(algorithm)) return custodian;
    throw new PkiError(
      'CUSTODY_UNFIT',
      `${name} needs an ${algorithm} key, but a rule of ROOTLINE_KEY_CUSTODY puts it in ${place}, which holds only ` +
        `${custodian.algorithms.join(', ')}; narrow the rule, for example with \`half: ecdsa\``,
    );
  }

  /** Its public part can still be asked for. */
  #unreachableKey(place: string, publicKey: PublicKey): PrivateKey {
    const refuse = (): Promise<never> =>
      Promise.reject(
        new PkiError('CUSTODY_UNAVAILABLE', `the key lives in ${place}, which is no longer configured`),
      );
    return outsideKey(place, publicKey, refuse, this.#logger);
  }
}
