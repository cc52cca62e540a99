export { audit, type Report } from './audit.ts';
export type { Sighting } from './entries/scan.ts';
export { exportLog } from './export.ts';
export { AuditState } from './memory/state.ts';
export { type Evidence, Misbehaviour } from './misbehaviour.ts';
export type { AuditOptions, Progress } from './options.ts';

export { openEntry } from './entries/certificates.ts';
export { type Head, headOf } from './reading/heads.ts';
export { type Proof, proveCertificate, proveEvent, readEvents, readHeads } from './reading/lookups.ts';
export { CERTIFICATES } from './reading/records.ts';
export { VerifiedTree } from './reading/verified-tree.ts';

export { MAX_CRL_BYTES } from './revocation/crls.ts';
export { directorySource } from './sources/directory.ts';
export { HttpSource } from './sources/http.ts';
export type { LogSource } from './sources/source.ts';
