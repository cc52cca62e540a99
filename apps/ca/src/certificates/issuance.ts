import { bytesEqual, toHex } from '@rootline/codec';
import {
  assertLabel,
  CERTIFICATE_ISSUED,
  type Client,
  IDENTITY_ISSUED,
  type InclusionProof,
  type LogService,
  required,
} from '@rootline/contracts';
import { sha256 } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { newEvent } from '@rootline/events';
import { withPoison, withSctList } from '@rootline/tlog';
import { buildUnsignedCertificate, randomSerial, signCertificate } from '@rootline/x509';
import { signersOf, type SigningIssuer } from '../issuers/issuer.ts';
import type { IssuerRegistry } from '../issuers/registry.ts';
import type { Content, SubjectKeys } from '../profiles/template.ts';
import { type BlockedKeys, fingerprintsOf } from '../revocation/blocked-keys.ts';
import type { CertificateRecord, CertificateRecords, Reservation } from './records.ts';
import { reservationOf } from './reservation.ts';

export interface Draft extends Pick<
  Reservation,
  'kind' | 'requester' | 'idempotencyKey' | 'profile' | 'owner'
> {
  /** Of everything the requester asked for, and of nothing that changes between retries. */
  readonly requestHash: Uint8Array;
  readonly issuer: SigningIssuer;
  readonly keys: SubjectKeys;
  /** That of the CRL which the template names. */
  readonly crlShard?: number | undefined;
  readonly embedsScts?: boolean;
  readonly template: Content;
}

/** Signed and stored. A public one must not leave the CA before `log` has resolved for it. */
export interface SignedCertificate {
  readonly serial: string;
  readonly der: Uint8Array;
  readonly issuer: string;
  readonly issuerFingerprint: Uint8Array;
}

function toReservation(
  { issuer, keys, crlShard, template, ...request }: Draft,
  fingerprints: string[],
): Reservation {
  const serial = randomSerial();
  const { notBefore, notAfter, names = [] } = template;
  const unsigned = buildUnsignedCertificate({
    ...template,
    serial,
    issuer: issuer.identity,
    spki: keys.publicKey.spki,
    altSpki: keys.altPublicKey?.spki,
  });
  return reservationOf(
    { ...request, serial: toHex(serial), notBefore, notAfter, crlShard: crlShard ?? null, unsigned },
    { issuer, keys, fingerprints, names },
  );
}

function revoked(): PkiError {
  return new PkiError(
    'CERTIFICATE_REVOKED',
    'the certificate of this request, or its issuer, has been revoked; make a new request',
  );
}

/** The one path by which any certificate is signed: record it, sign it, store it, log it. */
export class Issuance {
  readonly #records: CertificateRecords;
  readonly #issuers: IssuerRegistry;
  readonly #blockedKeys: BlockedKeys;
  readonly #log: Client<typeof LogService>;

  constructor(
    records: CertificateRecords,
    issuers: IssuerRegistry,
    blockedKeys: BlockedKeys,
    log: Client<typeof LogService>,
  ) {
    this.#records = records;
    this.#issuers = issuers;
    this.#blockedKeys = blockedKeys;
    this.#log = log;
  }

  /** A repeat picks up where the last attempt stopped, and gives the same certificate, also across a rotation. */
  async sign({ embedsScts, ...draft }: Draft): Promise<SignedCertificate & { record: CertificateRecord }> {
    assertLabel('idempotency_key', draft.idempotencyKey);
    assertLabel('owner', draft.owner);
    const fingerprints = fingerprintsOf(draft.keys);
    const record = await this.#records.reserve(toReservation(draft, fingerprints));
    if (!bytesEqual(record.requestHash, draft.requestHash)) {
      throw new PkiError('IDEMPOTENCY_KEY_REUSED', 'this idempotency key was used for a different request');
    }
    // After the reservation: either these see a new block or a revoked issuer, or that revocation sees the row.
    const [, hasRevokedIssuer] = await Promise.all([
      this.#blockedKeys.assertNone(fingerprints),
      record.kind === 'leaf' && this.#issuers.isRevoked(record.issuer),
    ]);
    if (record.revokedAt || hasRevokedIssuer) throw revoked();

    const issuer =
      record.issuer === draft.issuer.name ? draft.issuer : await this.#issuers.named(record.issuer);
    const der = record.der ?? (await this.#signReserved(record, issuer, embedsScts));
    if (!der) {
      await this.#blockedKeys.assertNone(fingerprints);
      throw revoked();
    }
    return {
      record,
      serial: record.serial,
      der,
      issuer: issuer.name,
      issuerFingerprint: issuer.fingerprint ?? sha256(der),
    };
  }

  /** Resolves once a durable checkpoint covers the certificate. */
  async log({ serial, der, issuerFingerprint }: Omit<SignedCertificate, 'issuer'>): Promise<InclusionProof> {
    const answer = await this.#log
      .appendCertificate({ certificate: der, issuerFingerprint })
      .catch(asLogFailure);
    const proof = required(answer.proof, 'proof');
    await this.#records.markLogged({ serial, logIndex: proof.index });
    return proof;
  }

  /** RFC 6962 §3.1. A repeat signs the same content, and so gets the same SCT. */
  async #withSct(unsigned: Uint8Array, issuer: SigningIssuer): Promise<Uint8Array> {
    const precertificate = await signCertificate(withPoison(unsigned), signersOf(issuer));
    const { sct } = await this.#log
      .appendPrecertificate({ precertificate, issuerFingerprint: issuer.fingerprint })
      .catch(asLogFailure);
    return withSctList(unsigned, [sct]);
  }

  /** Resolves with undefined if the reservation was revoked meanwhile. */
  async #signReserved(
    { serial, kind, profile, owner, unsigned }: CertificateRecord,
    issuer: SigningIssuer,
    embedsScts = false,
  ): Promise<Uint8Array | undefined> {
    const content = required(unsigned ?? undefined, 'content');
    const certificate = await signCertificate(
      embedsScts ? await this.#withSct(content, issuer) : content,
      signersOf(issuer),
    );
    const facts = { serial, certificate, profile };
    if (kind === 'internal') {
      return this.#records.storeSigned({
        serial,
        der: certificate,
        event: newEvent(IDENTITY_ISSUED, { ...facts, holder: owner }),
      });
    }
    // The log must know a new root before the event about it can arrive.
    if (!issuer.fingerprint) await this.#log.registerIssuer({ chain: [certificate] });
    const event = newEvent(CERTIFICATE_ISSUED, {
      ...facts,
      owner,
      issuerFingerprint: issuer.fingerprint ?? sha256(certificate),
    });
    return this.#records.storeSigned({ serial, der: certificate, event });
  }
}

/** If the log refuses what the CA signed, the fault is ours and not the requester's. */
function asLogFailure(error: unknown): never {
  if (error instanceof PkiError && error.kind === 'unavailable') throw error;
  throw new PkiError('INTERNAL', 'the log refused a certificate', { cause: error });
}
