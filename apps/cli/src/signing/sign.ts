import { bytesEqual, toBase64 } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import {
  type Attachment,
  type Bundle,
  DIGEST_ALGORITHMS,
  encodeStatement,
  type SignerId,
  signerUri,
  statementMessage,
  type Subject,
  toBundle,
} from '@rootline/signatures';
import { parseCertificate } from '@rootline/x509';
import { misuse } from '../actions.ts';
import { connect } from '../connection/connect.ts';
import { parseChoice } from '../input/choices.ts';
import { printable } from '../output.ts';
import { Artifact } from './artifact.ts';
import { attachmentFiles, nameOf, readAttachments } from './attachments.ts';
import { prepareBundleOutput } from './bundle-out.ts';
import type { AttachmentFlags, KeyFlags } from './flags.ts';
import { signerOf } from './signer.ts';

interface Flags extends KeyFlags, AttachmentFlags {
  readonly out: string;
  readonly name?: string;
  readonly hash?: string;
}

interface Asked {
  readonly subject: Subject;
  readonly attachments: readonly Attachment[];
  readonly signer: SignerId;
}

/** The chain and the proof are left to `verify`, which has a trust.json. */
export function assertAsAsked(bundle: Bundle, { subject, attachments, signer }: Asked): void {
  const statement = encodeStatement(subject, attachments);
  if (!bytesEqual(bundle.statement, statement))
    throw new PkiError('BUNDLE_ARTIFACT_MISMATCH', 'the server signed another statement than was asked for');
  if (!bytesEqual(encodeStatement(subject, bundle.attachments), statement))
    throw new PkiError('BUNDLE_ATTACHMENT_MISMATCH', 'the server returned other attachments than were sent');
  const { publicKey, names } = parseCertificate(bundle.chain[0] as Uint8Array);
  if (!names.some(({ value }) => value === signerUri(signer)))
    throw new PkiError('BUNDLE_SIGNER_UNEXPECTED', 'the server signed with another key than was asked for');
  if (!publicKey.verify(statementMessage(statement), bundle.signature))
    throw new PkiError('BUNDLE_SIGNATURE_INVALID', "the server's signature does not cover the statement");
}

export async function sign(flags: Flags, file: string): Promise<void> {
  const algorithm = parseChoice('--hash', flags.hash ?? 'sha256', DIGEST_ALGORITHMS);
  if (flags.name !== undefined && !/^\P{Cc}{1,255}$/u.test(flags.name))
    throw misuse('--name takes 1 to 255 characters, and no control character');
  const given = attachmentFiles(flags);
  await using artifact = await Artifact.open(file);
  const deliver = await prepareBundleOutput(flags, [file, ...given.map((one) => one.file)]);
  const attachments = await readAttachments(given);
  using client = await connect(flags);
  const { account, key } = await signerOf(client, flags, { mayCreate: true });

  const subject = { name: flags.name ?? nameOf(file), digest: await artifact.hash([algorithm]) };
  const { bundle: answer, ...record } = await client.signArtifact(account, key, {
    name: subject.name,
    digests: subject.digest,
    attachments: attachments.map((one) => ({ ...one, content: toBase64(one.content) })),
  });
  const bundle = toBundle(answer);
  assertAsAsked(bundle, { subject, attachments, signer: { account, key, version: record.version } });
  const text = `Signed ${subject.name} as ${account}/${key}, version ${record.version}. The bundle is ${flags.out}.`;
  await deliver(bundle, record, printable(text)).catch((error: unknown) => {
    if (!(error instanceof PkiError)) throw error;
    const again = `rootline signing signature get ${record.id} --account ${account} --out FILE`;
    throw new PkiError(error.code, `${error.message}. It is signed, and \`${again}\` fetches the bundle`);
  });
}
