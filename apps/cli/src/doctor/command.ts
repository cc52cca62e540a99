import type { Command } from 'commander';
import { setAction } from '../actions.ts';
import { onlineCommand } from '../connection/flags.ts';

export function addDoctorCommand(program: Command): void {
  setAction(
    onlineCommand(
      program,
      'doctor',
      'Check clocks, database, keys, expiries, log and Kafka, and say what to do. Exits 1 if a check fails, 3 if the server gives no answer.',
    ),
    ['doctor', 'doctor --url https://ca.example.com --root root.pem --api-key-file auditor.key --json'],
    async () => (await import('./doctor.ts')).doctor,
  );
}
