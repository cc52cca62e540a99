// The first byte chooses a way to overspend.
export const seeds = [Uint8Array.of(0)];

export function check([way]: Uint8Array) {
  for (let turn = 0; way === 1; turn++);
  if (way === 2) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  for (const kept = []; way === 3;) kept.push(new Array(100_000).fill(0.5));
}
