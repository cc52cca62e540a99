import type { Command } from 'commander';
import { collect, setAction } from '../actions.ts';
import { onlineCommand } from '../connection/flags.ts';
import { readerCommand, withAuditFlags, withWitnessFlags } from './flags.ts';

export function addLogCommand(program: Command): void {
  const log = program.command('log').description('Audit, read, copy and freeze the transparency log.');
  setAction(
    withWitnessFlags(
      withAuditFlags(
        readerCommand(
          log,
          'audit',
          'Verify every tree and CRL. Exits 0 if sound, 1 on misbehaviour, 3 without a verdict.',
        ),
      ),
    )
      .option('--state <file>', 'remembers what was verified, which shows a later rollback or fork')
      .option(
        '--checkpoint <file>',
        'a checkpoint or .tlog-proof that someone else got; may be repeated',
        collect,
      )
      .option(
        '--watch <name>',
        'report certificates for a name, or below .example.com; may be repeated',
        collect,
      )
      .option(
        '--expect <file>',
        'the keys or certificates that watched names may have; may be repeated',
        collect,
      )
      .option('--accept-restore', 'forget the entries that a restore from a backup has lost')
      .option('--follow', 'go on auditing, and report new certificates')
      .option('--interval <duration>', 'between the audits of --follow (default 10s)')
      .option('--fetch-crls', 'also check the CRLs at the URLs in certificates, which clients get'),
    [
      'log audit --url https://ca.example.com --trust trust.json --state audit.json',
      'log audit --state audit.json --follow --watch .example.com --expect keys.pem',
    ],
    async () => (await import('./audit.ts')).auditLog,
  );
  setAction(
    readerCommand(log, 'prove', 'Print a .tlog-proof that a certificate or an event is in the log.')
      .argument('[file]', 'a certificate, or its chain; - for stdin')
      .option('--event <index>', 'an entry of the events tree, in place of a certificate')
      .option('--tree <name>', "the event's tree (default the active one)")
      .option('--witnessed', 'against the newest checkpoint that witnesses have cosigned')
      .option('--out <file>', 'write it there'),
    ['log prove app.pem --out app.tlog-proof', 'log prove --event 3 --witnessed'],
    async () => (await import('./prove.ts')).prove,
  );
  setAction(
    readerCommand(log, 'events', 'List the logged revocations and administrative acts, verified.')
      .option('--tree <name>', 'only this tree')
      .option('--from <index>', 'begin at this entry of the tree, or of the active one')
      .option('--type <type>', 'only this type, such as CertificateRevoked'),
    ['log events --type AdministrativeAct'],
    async () => (await import('./events.ts')).events,
  );
  setAction(
    withAuditFlags(
      readerCommand(log, 'export', 'Audit the log, and copy it for a static server or a CDN.'),
    ).argument('<directory>', 'a new one, or an earlier export to bring up to date'),
    ['log export /var/www/log-mirror'],
    async () => (await import('./export.ts')).exportTo,
  );
  setAction(
    readerCommand(log, 'trees', 'List the trees, with their verified checkpoints.'),
    ['log trees'],
    async () => (await import('./trees.ts')).trees,
  );
  setAction(
    onlineCommand(log, 'freeze', 'Close a tree for good, and begin the next under new keys.')
      .argument('<tree>', 'as `rootline log trees` names it')
      .option('--yes', 'confirm; every auditor then needs the new trust.json'),
    ['log freeze certificates --yes'],
    async () => (await import('./freeze.ts')).freeze,
  );
}
