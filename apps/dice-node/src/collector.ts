// A derived key lives in OpenSSL's memory, which V8 does not count, and is wiped only when its object is collected.
// Left to itself, V8 would let thousands of them pile up.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

// An answer's size stands in for that of its keys: this is 250 classical certificates, or 30 post-quantum ones.
const BYTES_PER_COLLECTION = 175_000;
const LEAST_BYTES = 700;
const QUIET_MS = 1000;

/** Gives the function that each answer passes through. */
export function startCollector(): (answer: Uint8Array) => Uint8Array {
  setFlagsFromString('--expose-gc');
  const collectGarbage = runInNewContext('gc') as () => void;
  let bytes = 0;
  function collect(): void {
    bytes = 0;
    collectGarbage();
  }
  const quiet = setTimeout(collect, QUIET_MS).unref();
  return (answer) => {
    quiet.refresh();
    if ((bytes += Math.max(answer.length, LEAST_BYTES)) >= BYTES_PER_COLLECTION) collect();
    return answer;
  };
}
