import { randomBytes } from 'node:crypto';
import { writeOid, writeSequence, writeUnsigned } from '@rootline/codec';
import {
  ALGORITHMS,
  type KeyAlgorithm,
  plainPublicKey,
  type PrivateKey,
  type PublicKey,
} from '@rootline/crypto';
import type { Config, Logger } from '@rootline/platform';
import type { Custodian, NewKey } from '../custodian.ts';
import { outsideKey } from '../outside-key.ts';
import type { PinGuard } from './pin-guard.ts';
import { Session } from './session.ts';
import { TokenFault } from './token.ts';

const RENEWAL_PAUSE_MS = 5000;
const CURVES = ['ecdsa-p256', 'ecdsa-p384', 'ecdsa-p521'] as const;
type Curve = (typeof CURVES)[number];

/** A PKCS#11 token. A key's reference is its CKA_ID. */
export class Hsm implements Custodian {
  readonly place: string;
  readonly algorithms = CURVES;
  readonly #session: Session;
  readonly #logger: Logger;

  constructor(name: string, settings: Config['hsms'][string], guard: PinGuard, logger: Logger) {
    this.place = `hsm:${name}`;
    this.#session = new Session(this.place, settings, guard, logger);
    this.#logger = logger;
  }

  logIn(): Promise<void> {
    return this.#session.run(() => Promise.resolve());
  }

  create(label: string, algorithm: KeyAlgorithm): Promise<NewKey> {
    const { curveOid, fieldLength } = ALGORITHMS[algorithm as Curve];
    return this.#session.run(async (token) => {
      // New for each try, since one that lost its session may have left a key behind.
      const id = new Uint8Array(randomBytes(16));
      const point = await token.call('generate', { id, label, curve: writeOid(curveOid) });
      return {
        // The standard wraps the point in an OCTET STRING, and some modules do not.
        publicKey: plainPublicKey(algorithm as Curve, point.subarray(-(1 + 2 * fieldLength))),
        reference: id.slice(),
        discard: () => this.#session.run((current) => current.call('destroy', { id })),
      };
    });
  }

  open(publicKey: PublicKey, reference: Uint8Array): PrivateKey {
    const id = Uint8Array.from(reference);
    const { fieldLength } = ALGORITHMS[publicKey.algorithm as Curve];
    let renewedAt = -Infinity;
    // A module may not show what another replica made since the login, so a missing key gets a new session.
    const renewIfMissing = (error: unknown): never => {
      const isMissing = error instanceof TokenFault && error.kind === 'missing';
      if (!isMissing || performance.now() < renewedAt + RENEWAL_PAUSE_MS) throw error;
      renewedAt = performance.now();
      throw new TokenFault('lost', error.message, error.cause as string);
    };
    const sign = async (hash: Uint8Array): Promise<Uint8Array> => {
      // FIPS 186-5 §6.4.1 uses the leftmost bits of a long digest, and not every token cuts it itself.
      const digest = hash.slice(0, fieldLength);
      const raw = await this.#session.run((token) =>
        token.call('sign', { id, digest }).catch(renewIfMissing),
      );
      const middle = raw.length / 2;
      return writeSequence(writeUnsigned(raw.subarray(0, middle)), writeUnsigned(raw.subarray(middle)));
    };
    return outsideKey(this.place, publicKey, sign, this.#logger);
  }

  close(): Promise<void> {
    return this.#session.close();
  }
}
