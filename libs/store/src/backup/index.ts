export { Destination, type Loaded, planMigrations, type TableCopy, type TableSource } from './destination.ts';
export { handOver, successorOf } from './hand-over.ts';
export { type Layout, type Snapshot, takeSnapshot } from './snapshot.ts';
export type { Table } from './tables.ts';
export { AS_THE_RESTORE } from './write-fence.ts';
