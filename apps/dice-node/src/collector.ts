// A derived key lives in OpenSSL's memory, which V8 does not count, and is wiped only when its object is collected.
// Left to itself, V8 would let thousands of them pile up.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

const REQUESTS_PER_COLLECTION = 50;
const MAJOR_EVERY = 20;
const QUIET_MS = 1000;

/** Gives the function to call after each request. */
export function startCollector(): () => void {
  setFlagsFromString('--expose-gc');
  const collectGarbage = runInNewContext('gc') as (options: { type: 'minor' | 'major' }) => void;
  let requests = 0;
  const quiet = setTimeout(() => collectGarbage({ type: 'major' }), QUIET_MS).unref();
  return () => {
    quiet.refresh();
    requests++;
    if (requests % REQUESTS_PER_COLLECTION === 0)
      collectGarbage({ type: requests % (MAJOR_EVERY * REQUESTS_PER_COLLECTION) === 0 ? 'major' : 'minor' });
  };
}
