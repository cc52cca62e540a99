import { basename } from 'node:path';
import { bytesEqual } from '@rootline/codec';
import { MAX_ATTACHMENT_BYTES } from '@rootline/contracts/api';
import { PkiError } from '@rootline/errors';
import { type Attachment, SIGNER_NAME } from '@rootline/signatures';
import { misuse } from '../actions.ts';
import { readBytes } from '../input/files.ts';
import type { AttachmentFlags } from './flags.ts';

const MAX_ATTACHMENTS = 16;

interface Given {
  readonly kind: string;
  readonly file: string;
}

/** What a statement calls a file: it gives away no directory, and has no control characters. */
export function nameOf(file: string): string {
  return file === '-' ? 'stdin' : basename(file).replace(/\p{Cc}/gu, '_');
}

export function attachmentFiles({ sbom = [], provenance = [], attach = [] }: AttachmentFlags): Given[] {
  const given = [
    ...sbom.map((file) => ({ kind: 'sbom', file })),
    ...provenance.map((file) => ({ kind: 'provenance', file })),
    ...attach.map((text) => {
      const [, kind = '', file = ''] = /^(.*?)=(.+)$/s.exec(text) ?? [];
      if (SIGNER_NAME.test(kind)) return { kind, file };
      throw misuse('--attach takes KIND=FILE, where the kind is up to 40 of a-z, 0-9 and "-"');
    }),
  ];
  if (given.length > MAX_ATTACHMENTS) throw misuse(`a bundle holds at most ${MAX_ATTACHMENTS} attachments`);
  return given;
}

/** As exact bytes: unlike other files, they are never decoded. */
export async function readAttachments(given: readonly Given[]): Promise<Attachment[]> {
  const attachments: Attachment[] = [];
  let size = 0;
  for (const { kind, file } of given) {
    const content = await readBytes(file, MAX_ATTACHMENT_BYTES);
    if ((size += content.length) > MAX_ATTACHMENT_BYTES)
      throw new PkiError(
        'FILE_TOO_LARGE',
        `the attachments exceed ${MAX_ATTACHMENT_BYTES} bytes together; sign a large one by itself`,
      );
    attachments.push({ kind, name: nameOf(file), content });
  }
  return attachments;
}

/** A file may have been renamed since it was signed, so only its kind and content count. */
export function assertAmongSigned(inHand: readonly Attachment[], signed: readonly Attachment[]): void {
  for (const { kind, name, content } of inHand) {
    const candidates = signed.filter((one) => one.kind === kind);
    if (candidates.some((one) => bytesEqual(one.content, content))) continue;
    throw new PkiError(
      'BUNDLE_ATTACHMENT_MISMATCH',
      candidates.length > 0
        ? `${name} differs from the signed ${kind}`
        : `no ${kind} was signed with the artifact`,
    );
  }
}
