import { renameSync, writeFileSync } from 'node:fs';
import { machine } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import { until } from '../../support/wait.ts';

export const LIBFAKETIME = `/usr/lib/${machine()}-linux-gnu/faketime/libfaketimeMT.so.1`;

/** The wall clock of the processes that are given `env`. The machine's own is never set. */
export class Clock {
  readonly #file: string;
  readonly #httpUrls: string[];

  /** `httpUrls` are where those processes answer. */
  constructor(file: string, httpUrls: string[]) {
    this.#file = file;
    this.#httpUrls = httpUrls;
    writeFileSync(file, '+0');
  }

  get env() {
    return {
      LD_PRELOAD: LIBFAKETIME,
      FAKETIME_TIMESTAMP_FILE: this.#file,
      FAKETIME_CACHE_DURATION: '0',
      // As in a real step, timers run on.
      FAKETIME_DONT_FAKE_MONOTONIC: '1',
      FAKETIME_FORCE_MONOTONIC_FIX: '0',
      NO_FAKE_STAT: '1',
    };
  }

  /** Resolves once each process dates its answers that far ahead of the machine. */
  async set(seconds: number) {
    writeFileSync(`${this.#file}.next`, seconds < 0 ? String(seconds) : `+${seconds}`);
    renameSync(`${this.#file}.next`, this.#file);
    for (const url of this.#httpUrls) {
      await until(`the clock at ${url} is off by ${seconds} s`, async () => {
        await setTimeout(100);
        const { headers } = await fetch(`${url}/healthz`, { method: 'HEAD' });
        // The header has whole seconds.
        return Math.abs(Date.parse(headers.get('date')!) + 500 - Date.now() - seconds * 1000) < 1000;
      });
    }
  }
}
