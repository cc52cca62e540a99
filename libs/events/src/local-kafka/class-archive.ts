import type { ChildProcess } from 'node:child_process';
import { createHash, randomUUID } from 'node:crypto';
import { closeSync, existsSync, fsyncSync, openSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE, runTool } from './classpath.ts';

const ENDED_BY_SIGTERM = 143;

/**
 * Kafka's classes as the JVM has parsed and verified them, which halves the cost of a start.
 * The first broker to stop cleanly writes the archive. A JVM ignores one that is stale.
 */
export class ClassArchive {
  readonly #file: string;
  readonly #isSupported: boolean;

  constructor(file: string, javaVersion: string) {
    this.#file = file;
    // A JVM without its own base archive refuses to start when asked to write one on top of it.
    this.#isSupported = /\bsharing\b/.test(javaVersion);
  }

  static async of(classpath: string, signal?: AbortSignal): Promise<ClassArchive> {
    const version = await runTool('java', ['-version'], { signal });
    const digest = createHash('sha256').update(version).update(classpath).digest('hex');
    return new ClassArchive(join(CACHE, `kafka-${digest.slice(0, 16)}.jsa`), version);
  }

  get isMissing(): boolean {
    return this.#isSupported && !existsSync(this.#file);
  }

  get flagsToRead(): string[] {
    return existsSync(this.#file) ? [`-XX:SharedArchiveFile=${this.#file}`, '-XX:+VerifySharedSpaces'] : [];
  }

  /** Spawns a JVM that reads the archive or, if that is missing, writes it when it stops. */
  readOrWrite(spawnJvm: (flags: string[]) => ChildProcess): ChildProcess {
    if (!this.isMissing) return spawnJvm(this.flagsToRead);
    const partial = `${this.#file}.${randomUUID()}`;
    return spawnJvm([`-XX:ArchiveClassesAtExit=${partial}`]).once('exit', (code) => {
      if (!existsSync(partial)) return;
      if (code === ENDED_BY_SIGTERM) this.#keep(partial);
      else rmSync(partial);
    });
  }

  /** An archive that a power cut has truncated would crash every JVM that reads it. */
  #keep(partial: string): void {
    const descriptor = openSync(partial, 'r');
    fsyncSync(descriptor);
    closeSync(descriptor);
    renameSync(partial, this.#file);
  }
}
