// The extensions of the TCG DICE Attestation Architecture 1.1.
import {
  constructedTag,
  type DerElement,
  DerFields,
  itemsOf,
  malformedDer,
  primitiveTag,
  readNamedBits,
  readOid,
  readString,
  readUnsigned,
  Tag,
} from '@rootline/codec';
import type { Mode } from '../input.ts';
import type { Measurement } from './chain.ts';

const NAMED_FLAGS = [
  'notConfigured',
  'notSecure',
  'recovery',
  'debug',
  'notReplayProtected',
  'notIntegrityProtected',
  'notRuntimeMeasured',
  'notImmutable',
  'notTcb',
];
const FLAGS = Array.from(
  { length: 32 },
  (_, bit) => NAMED_FLAGS[bit] ?? (bit === 31 ? 'fixedWidth' : `bit${bit}`),
);
const MODE_FLAGS = FLAGS.slice(0, 4);

export interface TcbInfo {
  readonly vendor: string | undefined;
  readonly model: string | undefined;
  readonly version: string | undefined;
  readonly svn: number | undefined;
  readonly layer: number | undefined;
  readonly index: number | undefined;
  readonly fwids: readonly { readonly algorithm: string; readonly digest: Uint8Array }[];
  readonly flags: readonly string[] | undefined;
  readonly vendorInfo: Uint8Array | undefined;
  readonly type: Uint8Array | undefined;
  /** The flags that have a meaning; without it, all. */
  readonly flagsMask: readonly string[] | undefined;
}

function readFwid(element: DerElement): TcbInfo['fwids'][number] {
  const fields = new DerFields(element);
  const fwid = { algorithm: readOid(fields.next()), digest: fields.next(Tag.octetString).content };
  fields.end();
  return fwid;
}

function readCount(element: DerElement): number {
  const value = readUnsigned(element).reduce((sum, byte) => sum * 256 + byte, 0);
  if (value > 2 ** 64) throw malformedDer('a number of a TcbInfo is larger than 64 bits');
  return value;
}

export function readTcbInfo(element: DerElement): TcbInfo {
  const fields = new DerFields(element);
  function implicit<Value>(
    number: number,
    tag: number,
    read: (field: DerElement) => Value,
  ): Value | undefined {
    const field = fields.optional(tag === Tag.sequence ? constructedTag(number) : primitiveTag(number));
    return field && read({ ...field, tag });
  }
  const text = (number: number): string | undefined => implicit(number, Tag.utf8String, readString);
  const count = (number: number): number | undefined => implicit(number, Tag.integer, readCount);
  const bytes = (number: number): Uint8Array | undefined =>
    implicit(number, Tag.octetString, ({ content }) => content);
  const flags = (number: number): string[] | undefined =>
    implicit(number, Tag.bitString, (field) => readNamedBits(field, FLAGS));
  const info = {
    ...{ vendor: text(0), model: text(1), version: text(2), svn: count(3), layer: count(4), index: count(5) },
    fwids: implicit(6, Tag.sequence, (list) => itemsOf(list).map(readFwid)) ?? [],
    ...{ flags: flags(7), vendorInfo: bytes(8), type: bytes(9), flagsMask: flags(10) },
  };
  // Later versions add integrity registers, which are not read.
  fields.optional(constructedTag(11));
  fields.end();
  return info;
}

/** `normal` needs all four flags to be stated, and clear. */
function modeOf({ flags, flagsMask = FLAGS }: TcbInfo): Mode {
  const has = (flag: string): boolean => Boolean(flags?.includes(flag)) && flagsMask.includes(flag);
  if (has('debug') || has('notSecure')) return 'debug';
  if (has('recovery')) return 'recovery';
  return !flags || has('notConfigured') || MODE_FLAGS.some((flag) => !flagsMask.includes(flag))
    ? 'not-configured'
    : 'normal';
}

export function measurementOfTcb(tcbInfo: TcbInfo): Measurement {
  const { fwids, model, version, svn } = tcbInfo;
  return {
    tcbInfo,
    mode: modeOf(tcbInfo),
    codeHashes: fwids.map(({ digest }) => digest),
    componentName: model,
    componentVersion: version,
    securityVersion: svn,
  };
}

/** The form of both Ueid and TcbFreshness. */
export function readWrappedBytes(element: DerElement): Uint8Array {
  const fields = new DerFields(element);
  const { content } = fields.next(Tag.octetString);
  fields.end();
  return content;
}
