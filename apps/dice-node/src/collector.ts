// A derived key lives in OpenSSL's memory, which V8 does not count, and is wiped only when its object is collected.
// Left to itself, V8 would let thousands of them pile up.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

// An answer's size stands in for that of its keys: this is 100 classical certificates, or 12 post-quantum ones.
const BYTES_PER_COLLECTION = 70_000;
const LEAST_BYTES = 700;
// A minor collection is cheap, but misses the few keys that were in use during two of them.
const MINOR_PER_MAJOR = 20;
const QUIET_MS = 1000;

/** Gives the function that each answer passes through. */
export function startCollector(): (answer: Uint8Array) => Uint8Array {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc') as (options: { type: 'minor' | 'major' }) => void;
  let [bytes, collections] = [0, 0];
  const quiet = setTimeout(() => collect({ type: 'major' }), QUIET_MS).unref();
  return (answer) => {
    quiet.refresh();
    if ((bytes += Math.max(answer.length, LEAST_BYTES)) >= BYTES_PER_COLLECTION) {
      bytes = 0;
      collect({ type: ++collections % MINOR_PER_MAJOR === 0 ? 'major' : 'minor' });
    }
    return answer;
  };
}
