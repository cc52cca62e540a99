// Verified reading alone, which needs nothing of Node.
export { reconcile } from '../consistency.ts';
export { openEntry } from '../entries/certificates.ts';
export { openEvent } from '../entries/events.ts';
export { checkingEntry } from '../entries/flaw.ts';
export { Misbehaviour } from '../misbehaviour.ts';
export { type LogSource, missing, tooLarge } from '../sources/source.ts';
export { assertKnowsTrees, readCatalogue } from './catalogue.ts';
export { type Head, headOf, MAX_CHECKPOINT_BYTES, readHead, stalenessOf } from './heads.ts';
export { proveCertificate } from './lookups.ts';
export { CERTIFICATES, EVENTS, type RecordFormat } from './records.ts';
export { readAtMost } from './streams.ts';
export { MAX_RECORD_TILE_BYTES, VerifiedTree } from './verified-tree.ts';
