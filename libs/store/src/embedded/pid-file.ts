import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf } from '@rootline/errors';

const PID_FILE = 'postmaster.pid';

/** The layout is that of PostgreSQL's src/include/utils/pidfile.h. The file may be stale or half written. */
export async function readPidFile(
  directory: string,
): Promise<{ pid: number; socketDirectory: string; isReady: boolean } | undefined> {
  try {
    const lines = (await readFile(join(directory, PID_FILE), 'utf8')).split('\n');
    // A server in single-user mode writes its pid negated.
    return {
      pid: Math.abs(Number(lines[0])),
      socketDirectory: lines[4] ?? '',
      isReady: lines[7]?.trim() === 'ready',
    };
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

export function removePidFile(directory: string): Promise<void> {
  return rm(join(directory, PID_FILE), { force: true });
}
