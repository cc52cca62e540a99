import { toHex } from '@rootline/codec';
import { MAX_BUNDLE_BYTES } from '@rootline/contracts/api';
import { sha256 } from '@rootline/crypto';
import { codeOf, hasKind } from '@rootline/errors';
import {
  type Bundle,
  type BundleQuery,
  parseBundle,
  primaryDigest,
  SIGNER_NAME,
  type VerifiedBundle,
  verifyBundle,
  wantedDigests,
} from '@rootline/signatures';
import { type Crl, describeCertificate, readCrls } from '@rootline/x509';
import { misuse } from '../actions.ts';
import { labelOf, readEach, readInput } from '../input/files.ts';
import type { ReaderFlags } from '../log/flags.ts';
import { readTrust } from '../log/trust.ts';
import { fields, printResult, shortTime } from '../output.ts';
import { Artifact } from './artifact.ts';
import { assertAmongSigned, attachmentFiles, readAttachments } from './attachments.ts';
import { extract } from './extract.ts';
import type { AttachmentFlags } from './flags.ts';

interface Flags extends ReaderFlags, AttachmentFlags {
  readonly bundle: string;
  readonly signer?: string;
  readonly crl?: string[];
  readonly fetchCrls?: boolean;
  readonly extract?: string;
}

function parseSigner(text: string): BundleQuery['signer'] {
  const names = text.split('/');
  if (names.length > 2 || !names.every((name) => SIGNER_NAME.test(name)))
    throw misuse('--signer takes ACCOUNT or ACCOUNT/KEY, each up to 40 of a-z, 0-9 and "-"');
  return { account: names[0] as string, key: names[1] };
}

/** The time is taken last, since a CRL may be signed while it is being fetched. */
const verifyWith = (bundle: Bundle, query: BundleQuery, crls?: Crl[]): VerifiedBundle =>
  verifyBundle(bundle, { ...query, revocation: crls && { crls, now: new Date() } });

async function verifyOnline(bundle: Bundle, query: BundleQuery, given: Crl[] = []): Promise<VerifiedBundle> {
  const { path } = verifyWith(bundle, query);
  const { crls, failure } = await (await import('../cert/fetch-crls.ts')).fetchCrlsOf(path);
  try {
    return verifyWith(bundle, query, [...given, ...crls]);
  } catch (error) {
    throw failure && codeOf((error as Error).cause)?.startsWith('PATH_CRL_') ? failure : error;
  }
}

async function check(flags: Flags, file: string): Promise<VerifiedBundle> {
  const signer = flags.signer === undefined ? undefined : parseSigner(flags.signer);
  const given = attachmentFiles(flags);
  await using artifact = await Artifact.open(file);
  const trust = await readTrust(flags);
  const bundle = await readInput(flags.bundle, parseBundle, labelOf(flags.bundle), MAX_BUNDLE_BYTES);
  const crls = flags.crl && (await readEach(flags.crl, readCrls));
  const inHand = await readAttachments(given);
  const query = { trust, signer, digests: await artifact.hash(wantedDigests(bundle)) };
  const verified = flags.fetchCrls
    ? await verifyOnline(bundle, query, crls)
    : verifyWith(bundle, query, crls);
  assertAmongSigned(inHand, verified.attachments);
  return verified;
}

function format(
  verified: VerifiedBundle,
  extracted: readonly string[],
  revocationChecked: boolean,
  signerChecked: boolean,
): string {
  const { subject, signer, actor, inclusion, algorithm, postQuantum, attachments } = verified;
  return [
    'The signature is valid.',
    fields({
      Artifact: [subject.name, primaryDigest(subject.digest)],
      'Signed by': `${signer.account}/${signer.key}, version ${signer.version}, for ${actor}`,
      Logged: `${shortTime(new Date(inclusion.loggedAt))}, as entry ${inclusion.index} of ${inclusion.tree}`,
      Algorithm: algorithm,
      Attachments: attachments.map(({ kind, name }) => `${kind}: ${name}`),
      'Extracted to': extracted,
    }),
    postQuantum
      ? 'The signature and its chain are post-quantum.'
      : 'The signature or its chain is not post-quantum.',
    ...(signerChecked ? [] : ['The signer was not checked, so any account would pass; add --signer.']),
    revocationChecked
      ? 'No revocation affects the signature.'
      : 'Revocation was not checked; add --crl or --fetch-crls.',
  ].join('\n');
}

export async function verify(flags: Flags, file: string): Promise<void> {
  const verified = await check(flags, file).catch((error: unknown) => {
    if (flags.json && hasKind(error, 'invalid') && error.code.startsWith('BUNDLE_'))
      printResult(true, { valid: false, code: error.code, message: error.message }, '');
    throw error;
  });
  const { inclusion, attachments, path, ...facts } = verified;
  const { tree, index, loggedAt, head } = inclusion;
  const extracted = flags.extract === undefined ? [] : await extract(flags.extract, attachments);
  const signerChecked = flags.signer !== undefined;
  const revocationChecked = flags.fetchCrls === true || flags.crl !== undefined;
  const result = {
    ...{ valid: true, ...facts, signerChecked, revocationChecked },
    logged: { tree, index, loggedAt: new Date(loggedAt), size: head.size },
    attachments: attachments.map(({ kind, name, content }, at) => ({
      ...{ kind, name, size: content.length, sha256: toHex(sha256(content)), file: extracted[at] },
    })),
    path: path.map(describeCertificate),
  };
  printResult(flags.json, result, format(verified, extracted, revocationChecked, signerChecked));
}
