// Chains as they are saved: PEM, DER and COSE items one after another, or a CBOR array; or any of these in hex or base64.
import {
  blocksOfKind,
  cborBytes,
  type CborItem,
  cborMap,
  concatBytes,
  decodeText,
  describeMismatch,
  iterateDer,
  kindOfBlock,
  readBlocks,
  readFirstCbor,
  Tag,
  toPem,
  utf8,
} from '@rootline/codec';
import { CborTag, encodeCbor } from '@rootline/codec/cbor';
import type { PublicKey } from '@rootline/crypto';
import { hasKind, PkiError } from '@rootline/errors';
import { importPublicKey } from '@rootline/hybrid';
import { readCertificates } from '@rootline/x509';
import { readCoseKey, writeCoseKey } from '../certificates/cose-key.ts';
import { type DiceCertificate, type DiceChain, isSameParty } from './chain.ts';
import { readCose } from './read-cose.ts';
import { readX509 } from './read-x509.ts';

type Part = DiceCertificate | PublicKey;

/** A root, 64 layers, an ECA and an end entity. */
const MAX_CHAIN_LENGTH = 67;

// Those of libnat20's Linux driver.
const TAGS = { sign1: 18, x509: 80150, key: 80152 };
const HANDOVER = { attestationCdi: 1, chain: 3 };

const malformed = (flaw: string): PkiError => new PkiError('DICE_CHAIN_MALFORMED', flaw);

const isCertificate = (part: Part): part is DiceCertificate => 'format' in part;

function readDerPart(der: Uint8Array): Part {
  const kind = kindOfBlock({ der });
  if (kind && kind !== 'certificate' && kind !== 'public key') throw malformed(`it is a ${kind}`);
  return kind === 'public key' ? importPublicKey(der) : readX509(der);
}

function readCborPart(item: CborItem): Part {
  const [inner = item] = item.type === 'tag' ? item.children : [];
  const tag = item.type === 'tag' ? item.argument : undefined;
  if (tag === TAGS.x509 || (tag === undefined && inner.type === 'bytes'))
    return readDerPart(cborBytes(inner, 'a certificate'));
  if (tag === TAGS.key || (tag === undefined && inner.type === 'map')) return readCoseKey(inner);
  if (tag === TAGS.sign1 || tag === undefined) return readCose(inner);
  throw malformed(`the CBOR tag ${tag} is unknown`);
}

/** The members of a chain or of an Android handover, or else the item itself. */
function membersOf(item: CborItem): readonly CborItem[] {
  if (item.type === 'map') {
    const members = cborMap(item, 'a map', { allowText: true });
    if (members.get(HANDOVER.attestationCdi)?.type !== 'bytes') return [item];
    const chain = members.get(HANDOVER.chain);
    if (chain?.type !== 'array') throw malformed('the handover has no chain');
    return chain.children;
  }
  const [header, unprotected] = item.children;
  return item.type !== 'array' || (header?.type === 'bytes' && unprotected?.type === 'map')
    ? [item]
    : item.children;
}

/** Each is read only when it is called, so that the count is checked first and a refusal can name the place. */
function* binaryParts(file: Uint8Array): Generator<() => Part> {
  for (let rest = file; rest.length > 0;) {
    // An editor or `echo` adds a line end, and nothing here begins with one.
    if (rest.length <= 2 && rest.every((byte) => byte === 0x0a || byte === 0x0d)) return;
    const [element] = rest[0] === Tag.sequence ? iterateDer(rest) : [];
    const item = element ?? readFirstCbor(rest);
    if ('tag' in item) yield () => readDerPart(item.raw);
    else for (const member of membersOf(item)) yield () => readCborPart(member);
    rest = rest.subarray(item.raw.length);
  }
}

/** Text never begins with these: a long DER sequence, a short public key, a CBOR array or map, or one of our tags. */
function isBinary([first = 0, second = 0, third, , fifth]: Uint8Array): boolean {
  if (first === Tag.sequence)
    return (second >= 0x80 && second <= 0x84) || (third === Tag.sequence && fifth === Tag.oid);
  return (
    (first >= 0x80 && first <= 0xbf) ||
    (first === 0xd2 && second === 0x84) ||
    (first === 0xda && second === 0)
  );
}

function decodeDigits(text: string): Uint8Array | undefined {
  const digits = text.replace(/[\s:]+/g, '');
  if (/^[\da-f]+$/i.test(digits) && digits.length % 2 === 0) return Uint8Array.fromHex(digits);
  try {
    return Uint8Array.fromBase64(digits.replaceAll('-', '+').replaceAll('_', '/'));
  } catch {
    return undefined;
  }
}

function partsOf(file: Uint8Array): Iterable<() => Part> {
  const decoded = isBinary(file) ? file : decodeDigits(decodeText(file));
  // PEM can pass for base64.
  const bytes = decoded && isBinary(decoded) ? decoded : file;
  if (isBinary(bytes) && kindOfBlock({ der: bytes }) !== 'PKCS#7 bundle') return binaryParts(bytes);
  const found = readBlocks(bytes);
  if (blocksOfKind(found, 'PKCS#7 bundle').length > 0)
    return readCertificates(bytes).map(
      ({ der }) =>
        () =>
          readX509(der),
    );
  const wanted = blocksOfKind(found, 'certificate', 'public key');
  if (wanted.length === 0) throw malformed(`${describeMismatch('certificate', found)}, and no CBOR chain`);
  return wanted.map(
    ({ der }) =>
      () =>
        readDerPart(der),
  );
}

function readParts(file: Uint8Array): Part[] {
  const parts: Part[] = [];
  let place = 'the chain';
  try {
    for (const read of partsOf(file)) {
      if (parts.length === MAX_CHAIN_LENGTH)
        throw malformed(`it exceeds the limit of ${MAX_CHAIN_LENGTH} items`);
      place = `item ${parts.length + 1} of the chain`;
      parts.push(read());
      place = 'the chain';
    }
  } catch (cause) {
    if (!hasKind(cause, 'invalid')) throw cause;
    throw new PkiError('DICE_CHAIN_MALFORMED', `${place} cannot be read: ${cause.message}`, { cause });
  }
  return parts;
}

/** In either order. Nothing is verified. */
export function readDiceChain(file: Uint8Array): DiceChain {
  const parts = readParts(file);
  const keys = parts.filter((part): part is PublicKey => !isCertificate(part));
  const certificates = parts.filter(isCertificate);
  if (keys.length > 1) throw malformed('the chain has more than one bare key');
  if (parts.length === 0) throw malformed('the chain is empty');
  const [first, second] = certificates;
  const isLeafFirst =
    first &&
    second &&
    isSameParty(first.issuer, second.subject) &&
    !isSameParty(second.issuer, first.subject);
  return { rootKey: keys[0], certificates: isLeafFirst ? certificates.reverse() : certificates };
}

/** A trusted root's key, from a public key or a certificate in any form. The certificate's issuer is not looked at. */
export function readDiceRoot(file: Uint8Array): PublicKey {
  const [part, another] = readParts(file);
  if (!part || another) throw malformed('a root is one public key or one certificate');
  return isCertificate(part) ? part.publicKey : part;
}

/** PEM if all of it is X.509, and otherwise a CBOR array, which for a bare key and COSE alone is an Android chain. */
export function writeDiceChain({
  rootKey,
  certificates,
}: {
  rootKey?: PublicKey | undefined;
  certificates: readonly Pick<DiceCertificate, 'format' | 'bytes'>[];
}): Uint8Array {
  if (certificates.every(({ format }) => format === 'x509'))
    return utf8(
      [
        rootKey ? toPem('PUBLIC KEY', rootKey.spki) : '',
        ...certificates.map(({ bytes }) => toPem('CERTIFICATE', bytes)),
      ].join(''),
    );
  const items = [
    ...(rootKey ? [writeCoseKey(rootKey)] : []),
    ...certificates.map(({ format, bytes }) =>
      format === 'x509' ? encodeCbor(new CborTag(bytes, TAGS.x509)) : bytes,
    ),
  ];
  // Signed items are joined as they are, under the head of an array.
  const head = encodeCbor(items.map(() => 0)).subarray(0, -items.length);
  return concatBytes(head, ...items);
}
