export { EMPTY_ROOT, leafHash, nodeHash } from './hashing.ts';
export { type InclusionStep, traceInclusion, verifyConsistency, verifyInclusion } from './verify-proofs.ts';

export { type HashTileId, parseTilePath, TILE_WIDTH, type TileId, tilePath, tileWidthAt } from './tile-id.ts';
export { type HashTileReader, proveConsistency, proveInclusion, rootFromTiles } from './tiled-tree.ts';
export { Frontier, type FrontierExtension, type TileHash } from './frontier.ts';

export {
  certificateEntryKey,
  entryKey,
  entryLeafHash,
  type EntryPlace,
  type LogEntry,
  rfc6962Entry,
  type SignedEntry,
} from './entry.ts';
export { encodeTileEntry, parseDataTile } from './data-tile.ts';
export { encodeBundleEntry, parseEntryBundle } from './entry-bundle.ts';
export { encodeEventEntry, type EventEntry, parseEventEntry } from './event-entry.ts';
export { embeddedScts, isPrecertificate, loggedTbs, withPoison, withSctList } from './precertificate.ts';
export { logId } from './log-key.ts';
export { encodeSct, parseSct, type Sct, signSct, verifySct } from './sct.ts';
export {
  certificateLeafHash,
  certificateProofExtra,
  formatProofFile,
  parseProofFile,
  type ProofFile,
} from './proof-file.ts';

export { type Note, type NoteVerifier, parseNote, verifyNoteSignature } from './note.ts';
export { noteVerifier, parseVerifierKey } from './note-key.ts';
export {} from './checkpoint-text.ts';
export {
  checkpointVerifierKeys,
  type LogKeys,
  type LogSigners,
  signCheckpoint,
  type TreeHead,
  treeHeadSignatureOf,
  verifyCheckpoint,
} from './checkpoint.ts';

export {
  acceptCosignatures,
  cosign,
  type Cosigner,
  cosignerVerifiers,
  parseCosignerKey,
} from './cosignature.ts';
export {
  type AddCheckpoint,
  formatAddCheckpoint,
  originHash,
  parseAddCheckpoint,
  parseWitnessSize,
  WITNESS_SIZE_TYPE,
} from './witness-protocol.ts';
export {
  authenticateCheckpoint,
  judgeCheckpoint,
  parseCheckpoint,
  type SignedTree,
  type Verdict,
  type WitnessedLogs,
} from './witness-rules.ts';

export { parseTrust, treeOfCheckpoint, type Trust, type TrustedRoot, type TrustedTree } from './trust.ts';
export { cosignersOf, type WitnessPolicy, witnessPolicy } from './witness-quorum.ts';
export { type Inclusion, verifyCertificateProof, verifyEventProof } from './offline-proof.ts';
