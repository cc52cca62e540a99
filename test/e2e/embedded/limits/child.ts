// Walks the table in a process with a small heap, and prints the refusals and its peak memory.
import { senderTo } from './sender.ts';
import { LIMITS } from './table.ts';

const server = senderTo(JSON.parse(process.env.LIMITS_SERVER!));
const refusals: string[][] = [];
for (const [, limit, far, send] of LIMITS) {
  const refusalAt = (size: number) =>
    Promise.try(send, size, server).then(
      () => 'accepted',
      (error) => error.message,
    );
  refusals.push([await refusalAt(limit + 1), await refusalAt(far)]);
  gc!();
}
console.log(JSON.stringify({ refusals, peakMib: process.resourceUsage().maxRSS / 1024 }));
