import type { Loaded, TableSource } from '@rootline/store/backup';
import type { OutputFlags } from '../actions.ts';
import type { RootFacts } from '../installation/public-files.ts';
import { fields, printResult, shortTime } from '../output.ts';
import type { Manifest } from './manifest.ts';
import { describeRecovery, type Recovery } from './recovery.ts';

interface Restored {
  readonly takenAt: Date;
  readonly root: RootFacts;
  readonly loaded: Loaded;
  readonly isCurrent: boolean;
  readonly notes: readonly string[];
  readonly recovery: Recovery | undefined;
}

const LOST = [
  'Revocations: those certificates count as good again.',
  'Certificates: they still verify, but the CA and its log do not know them.',
  'Revoked API keys, credentials, account keys and users, and blocked devices: they work again.',
  'Keys and CAs that were made, replaced or taken offline, and all else that was changed.',
];

export async function printCheck(
  { json }: OutputFlags,
  manifest: Manifest,
  tables: TableSource,
): Promise<void> {
  let bytes = 0;
  for await (const { data } of tables) for await (const part of data) bytes += part.length;
  const { takenAt, masterKey, migrations } = manifest;
  const formatVersions = Object.fromEntries(
    Object.entries(migrations).map(([schema, { length }]) => [schema, length]),
  );
  const hasMasterKey = masterKey.secret !== undefined;
  const text = fields({
    Backup: 'whole, and readable by this Rootline',
    Taken: shortTime(takenAt),
    Data: `${bytes} bytes in ${manifest.tables.length} tables`,
    'Master key': hasMasterKey ? 'included' : 'not included',
    'Format versions': Object.entries(formatVersions).map((pair) => pair.join(' ')),
  });
  printResult(json, { takenAt, bytes, hasMasterKey, formatVersions }, text);
}

export function printRestored(
  { json }: OutputFlags,
  { takenAt, root, loaded, isCurrent, notes, recovery }: Restored,
): void {
  const rows = loaded.tables.reduce((sum, table) => sum + table.rows, 0);
  const taken = shortTime(takenAt);
  const outcome = isCurrent
    ? [
        'The backup is current, and nothing is lost. The log goes on in its trees, and the old database is closed for good.',
      ]
    : [
        `THE BACKUP IS NOT SHOWN TO BE CURRENT. What happened after ${taken} is lost${recovery ? ', unless it is recovered below' : ''}:`,
        ...LOST.map((line) => `  ${line}`),
        '',
        ...notes,
        ...(recovery ? describeRecovery(recovery) : []),
        '',
        'Take back revocations and certificates from later CRLs, certificates or a log mirror with `rootline recover`.',
        'Give auditors and witnesses the new trust.json, and never start the old installation again.',
      ];
  const lines = [
    `Restored ${rows} rows from the backup of ${taken}.`,
    `Root SHA-256  ${root.fingerprint}`,
    '',
    ...outcome,
  ];
  const result = { takenAt, rows, root: root.file, fingerprint: root.fingerprint, isCurrent };
  printResult(json, { ...result, lost: isCurrent ? [] : LOST, notes, recovery }, lines.join('\n'));
}
