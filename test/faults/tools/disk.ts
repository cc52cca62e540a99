import { mkdtempSync, readlinkSync, rmdirSync, statfsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { outputOf } from '../../cluster/commands.ts';
import { until } from '../../support/wait.ts';

const ROOMY = '3g';

/** A tmpfs that only this run can see. It is made full by shrinking it, so no filler is written anywhere. */
export class Disk implements AsyncDisposable {
  readonly path = mkdtempSync(join(tmpdir(), 'rootline-disk-'));

  static async mount() {
    if ([undefined, readlinkSync('/proc/self/ns/mnt')].includes(process.env.TEST_OUTER_MOUNTS))
      throw new Error('this suite needs a mount namespace of its own; run it by `npm run test:faults`');
    const disk = new Disk();
    await outputOf('mount', ['-t', 'tmpfs', '-o', `size=${ROOMY},mode=0700`, 'disk', disk.path]);
    return disk;
  }

  async fill() {
    // The kernel refuses a size that a write has passed meanwhile.
    await until('the disk is full', async () => {
      const { blocks, bfree, bsize } = statfsSync(this.path);
      if (bfree > 0) await this.#resize(String((blocks - bfree) * bsize));
      return true;
    });
  }

  free() {
    return this.#resize(ROOMY);
  }

  async [Symbol.asyncDispose]() {
    await outputOf('umount', ['--lazy', this.path]);
    rmdirSync(this.path);
  }

  async #resize(size: string) {
    await outputOf('mount', ['--options-mode=ignore', '-o', `remount,size=${size}`, this.path]);
  }
}
