// `rootline device import` on a real server, beside a plain batched INSERT of as many rows.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startTestDatabase } from '@rootline/store/testing';
import { ROOTLINE, run } from '../../support/child.ts';
import { Rootline } from '../../support/rootline.ts';

const COUNT = process.argv.includes('--quick') ? 10 : 100_000;

const rows = Array.from({ length: COUNT }, (_, n) => [
  `C02${(n * 7919).toString(36).toUpperCase().padStart(9, '0')}`,
  `Laptop ${n}`,
  'MacBook Pro',
  `user${n}@example.com`,
  `Site ${n % 40}`,
  '2026-03-14',
]);

async function seconds(work: () => Promise<unknown>) {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

async function plainInsert() {
  await using postgres = await startTestDatabase();
  await postgres.database.query('CREATE TABLE plain (serial text PRIMARY KEY, cells jsonb)');
  return await seconds(async () => {
    for (let start = 0; start < COUNT; start += 5000)
      await postgres.database.query(
        'INSERT INTO plain SELECT value ->> 0, value FROM jsonb_array_elements($1)',
        [JSON.stringify(rows.slice(start, start + 5000))],
      );
  });
}

const baseline = await plainInsert();
await using rootline = await Rootline.start();
const file = join(rootline.home, 'fleet.csv');
writeFileSync(file, ['Serial Number,Device Name,Model,User,Site,Purchased', ...rows].join('\r\n'));

console.log(
  `| ${COUNT.toLocaleString('en')} devices | Seconds | Ratio to a plain INSERT |\n| --- | --- | --- |`,
);
for (const [label, flags, added] of [
  ['Dry run', ['--dry-run'], COUNT],
  ['Import', [], COUNT],
  ['The same file again', [], 0],
] as const) {
  const taken = await seconds(async () => {
    const { stdout, stderr } = await run(ROOTLINE, ['device', 'import', file, '--json', ...flags], {
      env: rootline.env,
    });
    if (!stdout.includes(`"added":${added},`)) throw new Error(stdout + stderr);
  });
  console.log(`| ${label} | ${taken.toFixed(1)} | ${(taken / baseline).toFixed(1)} |`);
}
