// Oracle: cbor-x reads the same value. It is not shown tags, on which it acts.
import assert from 'node:assert/strict';
import {
  cborArray,
  cborBytes,
  cborInt,
  type CborItem,
  cborMap,
  cborText,
  readCbor,
  utf8,
} from '@rootline/codec';
import { CborTag, encodeCbor } from '@rootline/codec/cbor';
import { readSign1 } from '@rootline/codec/cose';
import { PkiError } from '@rootline/errors';
import { Decoder } from 'cbor-x/index-no-eval';
import { framed } from '../frames.ts';
import { attempt } from '../target.ts';

const samples = [
  encodeCbor([
    1,
    -300,
    70_000,
    'text',
    utf8('bytes'),
    new Map<unknown, unknown>([
      [1, []],
      ['key', 2],
    ]),
  ]),
  encodeCbor([encodeCbor(new Map([[1, -7]])), new Map(), utf8('payload'), utf8('signature')]),
  encodeCbor(new CborTag([true, null, 1.5], 18)),
];
export const seeds = [...samples, ...samples.map(framed)];

const decoder = new Decoder({ mapsAsObjects: false, useRecords: false });

function valueOf(item: CborItem): unknown {
  if (item.type === 'array') return cborArray(item, '').map(valueOf);
  if (item.type === 'bytes') return Buffer.from(cborBytes(item, ''));
  if (item.type === 'text') return cborText(item, '');
  if (item.raw.length === 9) throw new PkiError('CBOR_MALFORMED', 'cbor-x gives a bigint');
  if (item.type !== 'map') return cborInt(item, '');
  const values = [...cborMap(item, '', { allowText: true }).values()];
  return new Map(values.map((value, at) => [valueOf(item.children[2 * at]!), valueOf(value)]));
}

export function check(input: Uint8Array) {
  const item = attempt(() => readCbor(input));
  if (!item) return;
  attempt(() => readSign1(item));
  const value = attempt(() => valueOf(item));
  // cbor-x drops a byte order mark from long texts.
  if (value !== undefined && !Buffer.from(input).includes('\ufeff'))
    assert.deepEqual(value, decoder.decode(Buffer.from(input)));
}
