import { PkiError } from '@rootline/errors';
import { fromBase64, toBase64 } from './bytes.ts';
import { outlineLimits, readDerSeries, type DerLimits } from './der-reader.ts';
import { Tag } from './tags.ts';

export interface PemBlock {
  readonly label: string;
  readonly der: Uint8Array;
}

/** One structure of a file. Only PEM has labels. */
export interface Block {
  readonly label?: string;
  readonly der: Uint8Array;
  /** The cipher and IV of a key in OpenSSL's traditional encrypted form; `der` is then ciphertext. See `allowEncrypted`. */
  readonly dekInfo?: string;
}

const MAX_TEXT_LENGTH = 8 * 1024 * 1024;
const MAX_BLOCKS = 1000;
const BOUNDARY = /-----(BEGIN|END) ([A-Z0-9][A-Z0-9 .#-]{0,63}?)-----/g;
/** RFC 1421 §4.6.1.1 and §4.6.1.3. */
const ENCRYPTION_HEADERS = /^\s*Proc-Type: *4,ENCRYPTED\s+DEK-Info: *([\w-]{1,32},[\dA-Fa-f]{16,32})\s/;

/** RFC 7468 §3, in the strict form. */
export function toPem(label: string, der: Uint8Array): string {
  const digits = toBase64(der);
  const lines = [`-----BEGIN ${label}-----`];
  for (let at = 0; at < digits.length; at += 64) lines.push(digits.slice(at, at + 64));
  lines.push(`-----END ${label}-----\n`);
  return lines.join('\n');
}

/** RFC 7468 §3, in the lax form: any text around the blocks, and any white space in them. */
export function readPem(text: string): PemBlock[] {
  return scanPem(text, { allowEncrypted: false });
}

function scanPem(text: string, { allowEncrypted }: { allowEncrypted: boolean }): (PemBlock & Block)[] {
  assertLength(text.length);
  const blocks: (PemBlock & Block)[] = [];
  let open: { label: string; start: number } | undefined;
  const malformed = (label: string, fault: string): PkiError =>
    new PkiError('PEM_MALFORMED', `PEM block ${blocks.length + 1} (${label}) ${fault}`);

  for (const { 0: boundary, 1: side, 2: label = '', index } of text.matchAll(BOUNDARY)) {
    if (!open) {
      if (side === 'END') throw malformed(label, 'has no BEGIN line');
      if (blocks.length === MAX_BLOCKS) {
        throw new PkiError('PEM_LIMIT_EXCEEDED', `the text exceeds the limit of ${MAX_BLOCKS} PEM blocks`);
      }
      open = { label, start: index + boundary.length };
      continue;
    }
    if (side !== 'END' || label !== open.label) break;
    const content = text.slice(open.start, index);
    const [headers = '', dekInfo] = (allowEncrypted ? ENCRYPTION_HEADERS.exec(content) : null) ?? [];
    const body = content.slice(headers.length);
    if (body.includes('Proc-Type: 4,ENCRYPTED')) {
      throw malformed(label, 'is encrypted with a passphrase; decrypt it or take it out of the file');
    }
    const der = decodeBody(body);
    if (!der) throw malformed(label, 'is not base64');
    blocks.push(dekInfo ? { label, der, dekInfo } : { label, der });
    open = undefined;
  }
  if (open) throw malformed(open.label, 'has no matching END line');
  return blocks;
}

/** Text as editors and shells save it: UTF-8 or UTF-16, with or without a BOM. Line ends become LF. */
export function decodeText(bytes: Uint8Array, limit = MAX_TEXT_LENGTH): string {
  assertLength(bytes.length, limit);
  return new TextDecoder(encodingOf(bytes)).decode(bytes).replace(/\r\n?/g, '\n');
}

/** The structures in a file of PEM, DER or bare base64; none if it is something else. */
export function readBlocks(file: Uint8Array, { allowEncrypted = false } = {}): Block[] {
  if (isLongSequence(file)) return splitDer(file, outlineLimits(1));
  // Text copied out of JSON or an environment variable keeps its escapes.
  const text = decodeText(file)
    .replace(/\\[nr]/g, '\n')
    .replaceAll('\\/', '/');
  const blocks = scanPem(text, { allowEncrypted });
  if (blocks.length > 0) return blocks;
  const bare = decodeBare(text);
  if (!bare) return splitShortDer(file);
  if (bare[0] === Tag.sequence) return splitDer(bare, outlineLimits(1));
  // Kubernetes keeps whole PEM files in base64.
  return scanPem(decodeText(bare), { allowEncrypted });
}

/** Text may start with "0", the SEQUENCE tag, but UTF-8 never follows it with a long-form length. */
function isLongSequence([tag, length = 0]: Uint8Array): boolean {
  return tag === Tag.sequence && length >= 0x80 && length <= 0x84;
}

/** A SEQUENCE of under 128 bytes, such as a seed key, starts as text might: only parsing it tells. */
function splitShortDer(file: Uint8Array): { der: Uint8Array }[] {
  try {
    return file[0] === Tag.sequence ? splitDer(file) : [];
  } catch {
    return [];
  }
}

function splitDer(bytes: Uint8Array, limits?: DerLimits): { der: Uint8Array }[] {
  return readDerSeries(bytes, limits).map(({ raw }) => ({ der: raw }));
}

function decodeBody(body: string): Uint8Array | undefined {
  try {
    return fromBase64(body.replace(/\s+/g, ''));
  } catch {
    return undefined;
  }
}

/** Either alphabet of RFC 4648, padded or not. */
function decodeBare(text: string): Uint8Array | undefined {
  const digits = text.replace(/\s+/g, '').replaceAll('-', '+').replaceAll('_', '/');
  return decodeBody(digits.padEnd(Math.ceil(digits.length / 4) * 4, '='));
}

function encodingOf(bytes: Uint8Array): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  // Without a BOM, UTF-16 shows by the zero half of each ASCII character.
  const sample = bytes.subarray(0, 4096);
  if (!sample.includes(0)) return 'utf-8';
  const mostlyZero = (parity: number): boolean =>
    sample.filter((byte, index) => byte === 0 && index % 2 === parity).length > sample.length / 4;
  if (mostlyZero(1)) return 'utf-16le';
  return mostlyZero(0) ? 'utf-16be' : 'utf-8';
}

function assertLength(length: number, limit = MAX_TEXT_LENGTH): void {
  if (length > limit) {
    throw new PkiError('PEM_LIMIT_EXCEEDED', `the text exceeds the limit of ${limit} bytes`);
  }
}
