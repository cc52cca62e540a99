// Data tiles, entry bundles, events, SCTs and tile paths. Oracle: what is read is written back alike.
import assert from 'node:assert/strict';
import { concatBytes, utf8 } from '@rootline/codec';
import { generateKey } from '@rootline/hybrid';
import * as tlog from '@rootline/tlog';
import { framedVector } from '../frames.ts';
import { assertSameBytes, attempt, textOf } from '../target.ts';

const [key, hash, der] = [await generateKey('ecdsa-p256'), new Uint8Array(32).fill(9), utf8('certificate')];
const common = { timestamp: 1000, index: 7, chainFingerprints: [hash] };
const entry = { ...common, type: 'certificate', certificate: der } as const;
const precertificate = {
  ...common,
  type: 'precertificate',
  issuerKeyHash: hash,
  tbs: der,
  precertificate: der,
} as const;
const event = tlog.encodeEventEntry({
  loggedAt: 1000,
  source: '/ca',
  type: 'T',
  id: '1',
  time: '2027-01-01T00:00:00Z',
  data: { a: 1 },
});

const record = tlog.encodeTileEntry({ ...entry, chainFingerprints: [] });
const [start, indexExtension] = [record.subarray(0, -12), record.subarray(-10, -2)];

export const seeds = [
  concatBytes(start, framedVector(indexExtension), framedVector(hash)),
  concatBytes(...[entry, precertificate].map(tlog.encodeTileEntry)),
  concatBytes(...[der, hash].map(tlog.encodeBundleEntry)),
  ...[
    event,
    tlog.encodeSct(await tlog.signSct(entry, key)),
    utf8('tile/0/x001/234.p/5'),
    utf8('tile/data/000'),
  ],
];

export function check(input: Uint8Array) {
  const entries = attempt(() => tlog.parseDataTile(input));
  if (entries) assertSameBytes(concatBytes(...entries.map(tlog.encodeTileEntry)), input);
  const bundle = attempt(() => tlog.parseEntryBundle(input));
  if (bundle) assertSameBytes(concatBytes(...bundle.map(tlog.encodeBundleEntry)), input);
  const read = attempt(() => tlog.parseEventEntry(input));
  if (read) assert.equal(tlog.parseEventEntry(tlog.encodeEventEntry(read)).loggedAt, read.loggedAt);
  const sct = attempt(() => tlog.parseSct(input));
  if (sct) assertSameBytes(tlog.encodeSct(sct), input);
  const promised = sct && attempt(() => tlog.verifySct(sct, entry, key.publicKey, new Date(2000)));
  if (promised) assertSameBytes(promised.leafHash, tlog.entryLeafHash(entry));
  const tile = tlog.parseTilePath(textOf(input));
  if (tile) assert.equal(tlog.tilePath(tile), textOf(input));
}
