import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { ClassArchive } from './class-archive.ts';

const SHARING = 'OpenJDK 64-Bit Server VM (build 17.0.15+6, mixed mode, sharing)';
const WRITE = 'echo classes > "${1#*=}"';

let directory: string;
let file: string;
beforeEach(() => {
  directory = mkdtempSync(join(tmpdir(), 'rootline-archive-'));
  file = join(directory, 'kafka.jsa');
});
afterEach(() => rmSync(directory, { recursive: true }));

/** Runs a script in the place of the JVM, and gives the flags that it got. */
async function flagsOf(archive: ClassArchive, script: string) {
  const child = archive.readOrWrite((flags) => spawn('/bin/sh', ['-c', script, 'java', ...flags]));
  await once(child, 'exit');
  return child.spawnargs.slice(4);
}

describe("the archive of Kafka's classes", () => {
  it('is written by the first clean stop, and read from then on', async () => {
    const archive = new ClassArchive(file, SHARING);
    await flagsOf(archive, `${WRITE}; exit 143`);
    expect(readdirSync(directory)).toEqual(['kafka.jsa']);
    expect(await flagsOf(archive, 'exit 143')).toContain(`-XX:SharedArchiveFile=${file}`);
  });

  it.each([
    ['fails', `${WRITE}; exit 1`],
    ['is killed while it writes', `${WRITE}; kill -9 $$`],
    ['writes none', 'exit 143'],
  ])('is not kept from a JVM that %s', async (_, script) => {
    await flagsOf(new ClassArchive(file, SHARING), script);
    expect(readdirSync(directory)).toEqual([]);
  });

  it('is not asked of a JVM that shares no classes', async () => {
    expect(await flagsOf(new ClassArchive(file, SHARING.replace(', sharing', '')), 'exit 143')).toEqual([]);
  });
});
