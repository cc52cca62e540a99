// Notes, checkpoints, and the texts that carry them. Oracles: what is read is written back alike, and no other
// tree verifies.
import assert from 'node:assert/strict';
import { utf8 } from '@rootline/codec';
import { generateKey } from '@rootline/hybrid';
import * as tlog from '@rootline/tlog';
import { formatNote } from '../../../libs/tlog/src/note.ts';
import { assertSameBytes, attempt, textOf } from '../target.ts';

const [ecdsa, mlDsa, ed25519] = [
  await generateKey('ecdsa-p256'),
  await generateKey('ml-dsa-44'),
  await generateKey('ed25519'),
];
const head = { origin: 'log.test/a', size: 5, root: tlog.leafHash(utf8('root')), timestamp: 1000 };
const keys = { origin: head.origin, ecdsa: ecdsa.publicKey, mlDsa: mlDsa.publicKey };
const checkpoint = await tlog.signCheckpoint(head, { ecdsa, mlDsa });
const short = checkpoint.replace(/^— .{1000,}\n/m, '');
const { text } = tlog.parseNote(checkpoint);
const witness = { name: 'witness.test', ed25519, mlDsa };
const cosigners = tlog.cosignerVerifiers(witness);

export const seeds = [
  ...[
    checkpoint,
    short,
    await tlog.cosign(text, witness, 2000),
    cosigners[0].vkey,
    tlog.checkpointVerifierKeys(keys)[0]!,
  ],
  tlog.formatAddCheckpoint({ oldSize: 2, proof: [head.root], checkpoint: short }),
  tlog.formatProofFile({
    extra: tlog.certificateProofExtra(1000),
    index: 3,
    hashes: [head.root],
    checkpoint: short,
  }),
].map(utf8);

export function check(input: Uint8Array) {
  const given = textOf(input);
  const note = attempt(() => tlog.parseNote(given));
  if (note) {
    assert.equal(formatNote(note), given);
    attempt(() => tlog.parseCheckpoint(given));
    const verified = attempt(() => tlog.verifyCheckpoint(given, keys));
    if (verified)
      assert.deepEqual(
        [verified.origin, verified.size, verified.timestamp],
        [head.origin, head.size, head.timestamp],
      );
    if (verified) assertSameBytes(verified.root, head.root);
  }
  attempt(() => tlog.acceptCosignatures(text, given, cosigners, 2000));
  const key = attempt(() => tlog.parseVerifierKey(given));
  if (key) assert.equal(key.vkey, given);
  const request = attempt(() => tlog.parseAddCheckpoint(given));
  if (request) assert.equal(tlog.formatAddCheckpoint(request), given);
  const proof = attempt(() => tlog.parseProofFile(input));
  if (proof) assert.deepEqual(tlog.parseProofFile(utf8(tlog.formatProofFile(proof))), proof);
  if (proof) attempt(() => tlog.certificateLeafHash(head.root, proof));
}
