import { measureCaddy } from './caddy.ts';
import { measureFloor } from './floor/measure.ts';
import { signal } from './interruption.ts';
import { measure, type Result } from './measure.ts';
import { parseOptions } from './options.ts';
import { type Footprint, measureRootline } from './own-server.ts';
import { buildReport, formatReport } from './report.ts';

const { load, peers, idleSeconds, withRootline, withCaddy, withFloor, json } = parseOptions();

try {
  const results: Result[] = [];
  let footprint: Footprint | undefined;
  if (withRootline) {
    console.error('Measuring Rootline');
    const measured = await measureRootline(load, idleSeconds, signal);
    footprint = measured.footprint;
    results.push(measured.result);
  }
  if (withCaddy) {
    console.error('Measuring Caddy');
    results.push(await measureCaddy(load, signal));
  }
  if (withFloor) {
    console.error('Measuring the floor');
    results.push(await measureFloor(load, signal));
  }
  for (const peer of peers) {
    console.error(`Measuring ${peer.name}`);
    results.push(await measure(peer, load, signal));
  }

  const report = buildReport(load, results, footprint);
  console.log(json ? JSON.stringify(report, null, 2) : formatReport(report));
  process.exitCode = report.failed > 0 ? 1 : 0;
} catch (error) {
  console.error(signal.aborted ? 'Interrupted' : error);
  process.exitCode = 1;
}
