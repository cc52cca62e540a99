import {
  type Backlogs,
  EnrollmentStatusService,
  type GetLogStatusResponse,
  type GetSigningStatusResponse,
  LogStatusService,
  SigningStatusService,
} from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import type { Backlog } from '@rootline/events';
import { toPublicError, waitAtMost } from '@rootline/platform';
import type { Authority } from '../../authority.ts';
import { endOf, type Issuer } from '../../issuers/issuer.ts';
import { INSTALLER } from '../keys/first-administrator.ts';

const DEADLINE_MS = 5000;

/** A fact, or why it could not be had. */
export type Learnt<Fact> = Fact | PkiError;

export interface OwnFacts {
  /** How far the database's clock is certainly ahead of ours; negative if behind. */
  readonly databaseAheadMs: number;
  readonly backlogs: Record<'outbox' | 'forLog', Backlog>;
  /** The active ones. */
  readonly issuers: readonly (Pick<Issuer, 'name' | 'hierarchy' | 'role'> & { readonly end: Date })[];
  /** Of the roots that are offline and not expired. */
  readonly offlineCrls: readonly { issuer: string; nextUpdate: Date; isComplete: boolean }[];
  /** The newest that a start or `rootline init` wrote. */
  readonly adminKey: { expiresAt: Date; isRevoked: boolean } | undefined;
}

export interface Facts {
  readonly usesKafka: boolean;
  readonly ca: Learnt<OwnFacts>;
  readonly signing: Learnt<GetSigningStatusResponse>;
  readonly 'transparency-log': Learnt<GetLogStatusResponse>;
  readonly enrollment: Learnt<{ backlogs?: Backlogs | undefined }>;
}

async function ownFacts({ context: { database, outbox }, issuers }: Authority): Promise<OwnFacts> {
  const asked = Date.now();
  const [{ time }] = (await database.query('SELECT clock_timestamp() AS time')) as [{ time: Date }];
  const answered = Date.now();
  const all = await issuers.all();
  const offline = all.filter(
    ({ role, signers, certificate }) => role === 'root' && !signers && certificate.notAfter > time,
  );
  const [adminKey] = await database.query<OwnFacts['adminKey']>(
    `SELECT expires_at AS "expiresAt", revoked_at IS NOT NULL AS "isRevoked" FROM ca.api_keys
     WHERE created_by = $1 ORDER BY created_at DESC LIMIT 1`,
    [INSTALLER],
  );
  return {
    databaseAheadMs: time.getTime() - Math.min(Math.max(time.getTime(), asked), answered),
    backlogs: await outbox.backlogs(),
    issuers: all
      .filter(({ state, role }) => state === 'active' && role !== 'external')
      .map((issuer) => ({
        name: issuer.name,
        hierarchy: issuer.hierarchy,
        role: issuer.role,
        end: endOf(issuer),
      })),
    offlineCrls: await database.query(
      `SELECT issuer, next_update AS "nextUpdate", built_revision = revision AS "isComplete" FROM ca.crls
       WHERE issuer = ANY($1) AND der IS NOT NULL ORDER BY issuer`,
      [offline.map(({ name }) => name)],
    ),
    adminKey,
  };
}

/** Asks all side by side, and waits for none longer than the deadline. */
export async function gatherFacts(authority: Authority): Promise<Facts> {
  const { context } = authority;
  const learn = async <Fact>(work: Promise<Fact>): Promise<Learnt<Fact>> =>
    (await waitAtMost(
      DEADLINE_MS,
      work.catch((error: unknown) => toPublicError(error, context.logger)),
    )) ?? new PkiError('UNAVAILABLE', `no answer within ${DEADLINE_MS / 1000} s`);
  const [ca, signing, log, enrollment] = await Promise.all([
    learn(ownFacts(authority)),
    learn(context.client(SigningStatusService).getSigningStatus({})),
    learn(context.client(LogStatusService).getLogStatus({})),
    learn(context.client(EnrollmentStatusService).getEnrollmentStatus({})),
  ]);
  return {
    usesKafka: context.config.kafkaBrokers.length > 0,
    ca,
    signing,
    'transparency-log': log,
    enrollment,
  };
}
