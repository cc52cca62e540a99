import { toHex, utf8 } from '@rootline/codec';
import { isPostQuantum, type KeyAlgorithm, sha256 } from '@rootline/crypto';
import { type ErrorCode, hasKind, PkiError } from '@rootline/errors';
import { type Inclusion, parseProofFile, type Trust, verifyEventProof } from '@rootline/tlog';
import {
  BACKDATE_MS,
  type Certificate,
  type Crl,
  type CrlEntry,
  parseCertificate,
  quoteName,
  verifyPath,
} from '@rootline/x509';
import { z } from 'zod';
import type { Attachment, Bundle } from './bundle.ts';
import { statementMessage } from './dsse.ts';
import { readAs } from './json.ts';
import { type SignerId, signerUri } from './signer.ts';
import {
  describeAttachment,
  type Digests,
  parseStatement,
  type Statement,
  type Subject,
} from './statement.ts';

export interface BundleQuery {
  readonly trust: Trust;
  /** Of the artifact in hand, by each of `wantedDigests`. */
  readonly digests: Digests;
  /** Without it, any account of the installation will do. */
  readonly signer?: { readonly account: string; readonly key?: string | undefined } | undefined;
  /** Without it, revocation is not checked. The CRLs must be current at `now`. */
  readonly revocation?: { readonly crls: readonly Crl[]; readonly now: Date } | undefined;
}

export interface VerifiedBundle {
  readonly id: string;
  readonly signer: SignerId;
  /** The API caller who asked for the signature. */
  readonly actor: string;
  readonly algorithm: KeyAlgorithm;
  /** Whether the signature and every link of its chain were verified with ML-DSA. */
  readonly postQuantum: boolean;
  readonly inclusion: Inclusion;
  readonly subject: Subject;
  readonly attachments: readonly Attachment[];
  /** From the signer's certificate to the root. */
  readonly path: readonly Certificate[];
}

const Event = z.object({
  source: z.literal('/rootline/signing'),
  type: z.literal('rootline.events.v1.SignatureMade'),
  data: z.object({
    id: z.string(),
    format: z.literal('bundle'),
    account: z.string(),
    key: z.string(),
    version: z.int(),
    actor: z.string(),
    certificateSha256: z.string(),
    signatures: z.tuple([z.object({ messageSha256: z.string(), signatureSha256: z.string() })]),
  }),
});

const HARMLESS = ['superseded', 'cessationOfOperation', 'affiliationChanged'];

/** After a harmless revocation the key is still sound, and so is what it signed earlier. */
export function isExcused(
  { reason, revokedAt }: { reason: string; revokedAt: Date },
  signedAt: Date,
): boolean {
  // The CA has backdated the revocation, and dropped its milliseconds.
  return HARMLESS.includes(reason) && revokedAt.getTime() + BACKDATE_MS + 1000 > signedAt.getTime();
}

const hashOf = (bytes: Uint8Array): string => toHex(sha256(bytes));

function checking<Result>(code: ErrorCode, what: string, check: () => Result): Result {
  try {
    return check();
  } catch (error) {
    if (!hasKind(error, 'invalid')) throw error;
    throw new PkiError(error.code === 'PATH_REVOKED' ? 'BUNDLE_REVOKED' : code, `${what}: ${error.message}`, {
      cause: error,
    });
  }
}

/** The hashes to take of the artifact. The bundle is not verified yet. */
export function wantedDigests(bundle: Bundle): (keyof Digests)[] {
  return Object.keys(parseStatement(bundle.statement).subject[0].digest) as (keyof Digests)[];
}

/** Offline. The log's time decides whether the certificates were valid, so a bundle outlives them. */
export function verifyBundle(bundle: Bundle, query: BundleQuery): VerifiedBundle {
  const [certificate, ...intermediates] = checking('BUNDLE_CHAIN_INVALID', 'the chain cannot be read', () =>
    bundle.chain.map((der) => parseCertificate(der)),
  ) as [Certificate, ...Certificate[]];
  const publicKey = checking(
    'BUNDLE_CHAIN_INVALID',
    "the signer's key cannot be read",
    () => certificate.publicKey,
  );
  const message = statementMessage(bundle.statement);
  if (!publicKey.verify(message, bundle.signature))
    throw new PkiError(
      'BUNDLE_SIGNATURE_INVALID',
      `the ${publicKey.algorithm} signature does not cover the statement`,
    );

  const { inclusion, made } = checking('BUNDLE_NOT_LOGGED', 'the proof of logging fails', () => {
    const { event, ...found } = verifyEventProof(parseProofFile(utf8(bundle.tlogProof)), query.trust);
    return { inclusion: found, made: readAs(Event, event, 'BUNDLE_NOT_LOGGED', 'its entry').data };
  });
  const [{ messageSha256, signatureSha256 }] = made.signatures;
  const logged = [made.certificateSha256, messageSha256, signatureSha256];
  if (logged.join() !== [certificate.der, message, bundle.signature].map(hashOf).join())
    throw new PkiError('BUNDLE_NOT_LOGGED', "the log's entry is for another signature or certificate");

  const signer = { account: made.account, key: made.key, version: made.version };
  const { path, postQuantum } = verifyChain(
    certificate,
    intermediates,
    signer,
    new Date(inclusion.loggedAt),
    query,
  );
  assertSigner(signer, query.signer);
  const statement = parseStatement(bundle.statement);
  const [subject] = statement.subject;
  assertArtifact(subject, query.digests);
  assertAttachments(statement, bundle.attachments);
  return {
    ...{ id: made.id, signer, actor: made.actor, inclusion, subject, path, attachments: bundle.attachments },
    algorithm: publicKey.algorithm,
    postQuantum: postQuantum && isPostQuantum(publicKey.algorithm),
  };
}

function verifyChain(
  certificate: Certificate,
  intermediates: readonly Certificate[],
  signer: SignerId,
  at: Date,
  { trust, revocation }: BundleQuery,
): ReturnType<typeof verifyPath> {
  const excuses = (entry: CrlEntry): boolean => isExcused(entry, at);
  return checking('BUNDLE_CHAIN_INVALID', `the chain fails, as of the log's time ${at.toISOString()}`, () =>
    verifyPath({
      ...{ certificate, intermediates, at, usage: 'codeSigning' },
      roots: trust.roots.map(({ der }) => parseCertificate(der)),
      name: { type: 'uri', value: signerUri(signer) },
      ...(revocation && { crls: revocation.crls, hindsight: { now: revocation.now, excuses } }),
    }),
  );
}

function assertSigner({ account, key }: SignerId, expected: BundleQuery['signer']): void {
  if (!expected || (expected.account === account && (expected.key ?? key) === key)) return;
  const wanted = [expected.account, expected.key ?? []].flat().join('/');
  throw new PkiError(
    'BUNDLE_SIGNER_UNEXPECTED',
    `it was signed by ${account}/${key}, not by ${quoteName(wanted)}`,
  );
}

function assertArtifact({ name, digest }: Subject, actual: Digests): void {
  for (const [algorithm, signed] of Object.entries(digest)) {
    const found = actual[algorithm as keyof Digests]?.toLowerCase();
    if (found === signed) continue;
    const finding = found === undefined ? 'none was given' : `this one's is ${found}`;
    throw new PkiError(
      'BUNDLE_ARTIFACT_MISMATCH',
      `the signed artifact, ${quoteName(name)}, has the ${algorithm} ${signed}; ${finding}`,
    );
  }
}

function assertAttachments({ predicate }: Statement, attachments: readonly Attachment[]): void {
  const signed = predicate.attachments;
  const held = attachments.map(describeAttachment);
  for (let at = 0; at < Math.max(signed.length, held.length); at++) {
    if (JSON.stringify(signed[at]) === JSON.stringify(held[at])) continue;
    const fault = !held[at] ? 'is missing' : !signed[at] ? 'was not signed' : 'was changed';
    throw new PkiError(
      'BUNDLE_ATTACHMENT_MISMATCH',
      `the attachment ${quoteName((signed[at] ?? held[at])?.name ?? '')} ${fault}`,
    );
  }
}
