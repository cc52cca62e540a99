import { randomUUID } from 'node:crypto';
import { create, toJsonString } from '@bufbuild/protobuf';
import { toHex } from '@rootline/codec';
import { type Client, LogService, required, SIGNATURE_MADE } from '@rootline/contracts';
import { sha256 } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { type EventRecord, newEvent } from '@rootline/events';
import type { ServiceContext } from '@rootline/host';
import type { Attachment } from '@rootline/signatures';
import { isUniqueViolation } from '@rootline/store';
import { formatProofFile } from '@rootline/tlog';
import {
  type Account,
  assertEnabled,
  assertWithinQuota,
  monthOf,
  type Principal,
} from '../accounts/account.ts';
import type { Accounts } from '../accounts/accounts.ts';
import type { Certificates } from '../accounts/certificates.ts';
import { assertPurpose, type KeyVersion, type TeamKeys } from '../accounts/team-keys.ts';
import type { Format, SignatureRecords, StoredSignature } from './records.ts';

/** One signature to be made. */
export interface Task {
  readonly message: Uint8Array;
  /** In place of the key's default scheme. */
  readonly sign?: () => Promise<Uint8Array>;
}

export interface Order<Job extends Task> {
  readonly principal: Principal;
  readonly account: string;
  readonly key: string;
  readonly format: Format;
  readonly idempotencyKey: string;
  readonly now: Date;
  /** Gives the same messages for the same version, by which a repeated request is known. */
  readonly tasksFor: (key: KeyVersion) => Job[];
  readonly artifact?: {
    readonly name: string;
    readonly digest: string;
    readonly statement: Uint8Array;
    readonly attachments: readonly Attachment[];
  };
}

export interface Released<Job> {
  readonly task: Job;
  readonly stored: StoredSignature;
  readonly tlogProof: string;
}

interface Parts {
  readonly accounts: Accounts;
  readonly keys: TeamKeys;
  readonly certificates: Certificates;
  readonly records: SignatureRecords;
}

const hashOf = (bytes: Uint8Array): string => toHex(sha256(bytes));

function assertSameRequest(
  earlier: readonly StoredSignature[],
  order: Order<Task>,
  tasks: readonly Task[],
): void {
  const signed = earlier.map(({ format, event }) => [
    format,
    (JSON.parse(event) as { messageSha256: string }).messageSha256,
  ]);
  if (signed.join() !== tasks.map(({ message }) => [order.format, hashOf(message)]).join()) throw reused();
}

const reused = (): PkiError =>
  new PkiError('IDEMPOTENCY_KEY_REUSED', 'this idempotency key was used for a different request');

/** The one path by which a team's key signs: sign, store and count, log, and only then answer. */
export class Signing {
  readonly #context: ServiceContext;
  readonly #parts: Parts;
  readonly #log: Client<typeof LogService>;

  constructor(context: ServiceContext, parts: Parts) {
    this.#context = context;
    this.#parts = parts;
    this.#log = context.client(LogService);
  }

  /** All of a request's signatures are made, or none. A repeat gets the same ones, also across a rotation, and costs no quota. */
  async sign<Job extends Task>(order: Order<Job>): Promise<Released<Job>[]> {
    const { accounts, keys, records } = this.#parts;
    const account = await accounts.get(order.principal, order.account);
    assertEnabled(account);
    const latest = await keys.latest(account.name, order.key);
    assertPurpose(latest, order.format === 'oracle' ? 'oracle' : 'signing');

    let stored = await records.ofRequest(account.name, order.idempotencyKey);
    const [earlier] = stored;
    if (earlier && earlier.key !== order.key) throw reused();
    const key = await keys.open(latest, earlier?.version);
    const tasks = order.tasksFor(key);
    if (earlier) assertSameRequest(stored, order, tasks);
    else {
      try {
        stored = await this.#signAndStore(order, account, key, tasks);
      } catch (error) {
        // A concurrent request with this idempotency key came first.
        if (isUniqueViolation(error)) return this.sign(order);
        throw error;
      }
    }
    return Promise.all(
      stored.map(async (one, at) => ({
        task: tasks[at] as Job,
        stored: one,
        tlogProof: await this.prove(one),
      })),
    );
  }

  /** Logs the signature, if that was cut short or is yet to come, and resolves with its `.tlog-proof`. */
  async prove({ id, createdAt, event }: StoredSignature): Promise<string> {
    const type = SIGNATURE_MADE.schema.typeName;
    const { proof, entry } = await this.#log.appendEvent({
      id,
      type,
      time: createdAt.toISOString(),
      data: event,
    });
    const { index, hashes, checkpoint } = required(proof, 'proof');
    return formatProofFile({ extra: entry, index: Number(index), hashes, checkpoint });
  }

  async #signAndStore(
    order: Order<Task>,
    account: Account,
    key: KeyVersion,
    tasks: readonly Task[],
  ): Promise<StoredSignature[]> {
    const { accounts, certificates, records } = this.#parts;
    const { principal, format, artifact, now } = order;
    // Spares the work. The count that decides is the one in the transaction.
    const used = account.usage.find(({ month }) => month === monthOf(now))?.signatures ?? 0;
    assertWithinQuota(account, used + tasks.length, monthOf(now));
    const certificate = key.purpose === 'signing' ? await certificates.currentOf(key, now) : undefined;

    const common = {
      account: account.name,
      key: key.key,
      version: key.version,
      actor: principal.actor,
      format,
    };
    const facts = {
      ...common,
      artifactDigest: artifact?.digest,
      certificateSha256: certificate && hashOf(certificate.chain[0]),
    };
    const events: EventRecord[] = [];
    const signing = tasks.map(async ({ message, sign }): Promise<StoredSignature> => {
      const [id, signature] = [randomUUID(), await (sign?.() ?? key.privateKey.sign(message))];
      const made = create(SIGNATURE_MADE.schema, {
        ...facts,
        id,
        messageSha256: hashOf(message),
        signatureSha256: hashOf(signature),
      });
      events.push({ ...newEvent(SIGNATURE_MADE, made), id, time: now });
      return {
        ...{ ...common, id, signature, createdAt: now, serial: certificate?.serial ?? null },
        ...{
          artifactName: artifact?.name ?? null,
          artifactDigest: artifact?.digest ?? null,
          statement: artifact?.statement ?? null,
        },
        event: toJsonString(SIGNATURE_MADE.schema, made, { alwaysEmitImplicit: true }),
      };
    });
    const signatures = await Promise.all(signing);

    const { database, outbox, metrics } = this.#context;
    await database.transaction(async (transaction) => {
      await records.insert(transaction, order.idempotencyKey, signatures, artifact?.attachments ?? []);
      await outbox.add(transaction, events);
      // Last, since the account's other requests wait for its row from here to the commit.
      await accounts.charge(transaction, account, signatures.length, now);
    });
    metrics
      .counter('signatures_total', "Signatures by teams' keys.", ['format'])
      .inc({ format }, signatures.length);
    return signatures;
  }
}
