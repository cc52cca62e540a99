import { hash, randomUUID } from 'node:crypto';
import { type Client, LogService, required, SIGNATURE_MADE } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { newEvent } from '@rootline/events';
import type { ServiceContext } from '@rootline/host';
import type { ApiCaller } from '@rootline/host/api';
import type { Attachment } from '@rootline/signatures';
import { isUniqueViolation } from '@rootline/store';
import { formatProofFile } from '@rootline/tlog';
import { type Account, assertEnabled, assertWithinQuota, monthOf } from '../accounts/account.ts';
import type { Accounts } from '../accounts/accounts.ts';
import type { Certificates } from '../accounts/certificates.ts';
import { assertPurpose, type KeyVersion, type TeamKeys } from '../accounts/team-keys.ts';
import type { Format, SignatureRecords, StoredSignatures } from './records.ts';

/** One signature to be made. */
export interface Task {
  readonly message: Uint8Array;
  /** In place of the key's default scheme. */
  readonly sign?: () => Promise<Uint8Array>;
}

export interface Order<Job extends Task> {
  readonly principal: ApiCaller;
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
  readonly tasks: readonly Job[];
  readonly stored: StoredSignatures;
  readonly tlogProof: string;
}

interface Parts {
  readonly accounts: Accounts;
  readonly keys: TeamKeys;
  readonly certificates: Certificates;
  readonly records: SignatureRecords;
}

const hashOf = (bytes: Uint8Array): string => hash('sha256', bytes);

function assertSameRequest(
  { format, event }: StoredSignatures,
  order: Order<Task>,
  tasks: readonly Task[],
): void {
  const { signatures } = JSON.parse(event) as { signatures: { messageSha256: string }[] };
  const signed = signatures.map(({ messageSha256 }) => messageSha256);
  if (format !== order.format || signed.join() !== tasks.map(({ message }) => hashOf(message)).join())
    throw reused();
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
  async sign<Job extends Task>(order: Order<Job>): Promise<Released<Job>> {
    const { accounts, keys, records } = this.#parts;
    const account = await accounts.get(order.principal, order.account);
    assertEnabled(account);
    const latest = await keys.latest(account.name, order.key);
    assertPurpose(latest, order.format === 'oracle' ? 'oracle' : 'signing');

    let stored = await records.ofRequest(account.name, order.idempotencyKey);
    if (stored && stored.key !== order.key) throw reused();
    const key = await keys.open(latest, stored?.version);
    const tasks = order.tasksFor(key);
    if (stored) assertSameRequest(stored, order, tasks);
    try {
      stored ??= await this.#signAndStore(order, account, key, tasks);
    } catch (error) {
      // A concurrent request with this idempotency key came first.
      if (isUniqueViolation(error)) return this.sign(order);
      throw error;
    }
    return { tasks, stored, tlogProof: await this.prove(stored) };
  }

  /** Logs the request, unless its event has come first, and resolves with its `.tlog-proof`. */
  async prove({ id, createdAt, event }: StoredSignatures): Promise<string> {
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
  ): Promise<StoredSignatures> {
    const { accounts, certificates, records } = this.#parts;
    const { principal, format, artifact, now } = order;
    // Spares the work. The count that decides is the one in the transaction.
    const used = account.usage.find(({ month }) => month === monthOf(now))?.signatures ?? 0;
    assertWithinQuota(account, used + tasks.length, monthOf(now));
    const certificate = key.purpose === 'signing' ? await certificates.currentOf(key, now) : undefined;

    const signatures = await Promise.all(
      tasks.map(({ message, sign }) => sign?.() ?? key.privateKey.sign(message)),
    );

    const facts = {
      id: randomUUID(),
      account: account.name,
      key: key.key,
      version: key.version,
      actor: principal.actor,
      format,
    };
    const event = newEvent(SIGNATURE_MADE, {
      ...facts,
      artifactDigest: artifact?.digest,
      certificateSha256: certificate && hashOf(certificate.chain[0]),
      signatures: tasks.map(({ message }, at) => ({
        messageSha256: hashOf(message),
        signatureSha256: hashOf(signatures[at] as Uint8Array),
      })),
    });
    const stored: StoredSignatures = {
      ...{
        ...facts,
        signatures,
        count: signatures.length,
        createdAt: now,
        event: required(event.json, 'event'),
      },
      ...{ serial: certificate?.serial ?? null, statement: artifact?.statement ?? null },
      ...{ artifactName: artifact?.name ?? null, artifactDigest: artifact?.digest ?? null },
    };

    const { database, outbox, metrics } = this.#context;
    await database.transaction(async (transaction) => {
      await records.insert(transaction, order.idempotencyKey, stored, artifact?.attachments ?? []);
      // With the id and time that `prove` gives it, so that the log takes the two as one.
      await outbox.add(transaction, [{ ...event, id: stored.id, time: now }]);
      // Last, since the account's other requests wait for its row from here to the commit.
      await accounts.charge(transaction, account, stored.count, now);
    });
    metrics
      .counter('signatures_total', "Signatures by teams' keys.", ['format'])
      .inc({ format }, stored.count);
    return stored;
  }
}
