// Oracle: DER has one spelling, so our writers must give back what was read.
import * as der from '@rootline/codec';
import { framed } from '../frames.ts';
import { assertSameBytes, attempt } from '../target.ts';

const { Tag, writeElement, utf8 } = der;

const sample = der.writeSequence(
  ...[der.writeBoolean(true), der.writeNull(), der.writeUnsigned(65537), der.writeOid('1.2.840.10045.2.1')],
  ...[der.writeTime(new Date(0)), der.writeGeneralizedTime(new Date(4e12)), der.writeBitString(utf8('bits'))],
  writeElement(Tag.set, writeElement(Tag.utf8String, utf8('é')), der.writeOctetString(new Uint8Array(130))),
);
export const seeds = [sample, framed(sample), utf8(der.toPem('CERTIFICATE', sample))];

function roundTrip<Value>(
  element: der.DerElement,
  read: (one: der.DerElement) => Value,
  write: (value: Value) => Uint8Array,
) {
  const value = attempt(() => read(element));
  if (value !== undefined) assertSameBytes(write(value), element.raw);
}

function rewrite(element: der.DerElement): Uint8Array {
  const { tag, content, children } = element;
  if (tag === Tag.boolean) roundTrip(element, der.readBoolean, der.writeBoolean);
  if (tag === Tag.integer) roundTrip(element, der.readUnsigned, der.writeUnsigned);
  if (tag === Tag.integer) roundTrip(element, der.readSmallInteger, der.writeUnsigned);
  if (tag === Tag.oid) roundTrip(element, der.readOid, der.writeOid);
  if (tag === Tag.bitString) roundTrip(element, der.readBitString, der.writeBitString);
  if (tag === Tag.bitString) attempt(() => der.readNamedBits(element, [0, 1, 8]));
  if (tag === Tag.utcTime) roundTrip(element, der.readTime, der.writeTime);
  if (tag === Tag.generalizedTime) roundTrip(element, der.readTime, der.writeGeneralizedTime);
  if (tag === Tag.utf8String) roundTrip(element, der.readString, (text) => writeElement(tag, utf8(text!)));
  else attempt(() => der.readString(element));
  return children.length > 0 ? der.writeList(tag, children.map(rewrite)) : writeElement(tag, content);
}

export function check(input: Uint8Array) {
  const series = attempt(() => der.readDerSeries(input));
  if (series) assertSameBytes(der.concatBytes(...series.map(rewrite)), input);
  for (const block of attempt(() => der.readBlocks(input)) ?? []) attempt(() => der.kindOfBlock(block));
}
