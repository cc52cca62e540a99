import { availableParallelism, cpus } from 'node:os';
import type { Result } from './measure.ts';
import type { Load } from './options.ts';
import type { Footprint } from './own-server.ts';

const TARGETS = { firstStartSeconds: 6, restartSeconds: 3, idleMb: 300 };
const REASONS_SHOWN = 5;

export function buildReport(load: Load, servers: Result[], footprint?: Footprint) {
  // Time spent on failed flows would flatter the other server.
  const [first, ...others] = servers.filter(({ failures }) => Object.keys(failures).length === 0);
  return {
    machine: { cpu: cpus()[0]?.model, cores: availableParallelism(), node: process.version },
    load,
    servers,
    ratios: others.map((other) => ({
      name: `${first!.name} / ${other.name}`,
      perSecond: first!.perSecond! / other.perSecond!,
      p50: first!.p50Ms! / other.p50Ms!,
      p99: first!.p99Ms! / other.p99Ms!,
      cpu: first!.serverCpuMsPerCertificate! / other.serverCpuMsPerCertificate! || undefined,
    })),
    footprint: footprint && { ...footprint, targets: TARGETS },
    failed: servers.flatMap(({ failures }) => Object.values(failures)).reduce((sum, times) => sum + times, 0),
  };
}

type Report = ReturnType<typeof buildReport>;

export const fixed = (value: number | undefined, digits = 0) => value?.toFixed(digits) ?? '-';

/** In Markdown, so that it can be pasted into the docs. */
export function table(header: string[], rows: string[][]) {
  if (rows.length === 0) return '';
  const widths = header.map((title, column) =>
    Math.max(title.length, ...rows.map((row) => row[column]!.length)),
  );
  return [header, widths.map((width) => '-'.repeat(width)), ...rows]
    .map((row) => `| ${row.map((cell, column) => cell.padEnd(widths[column]!)).join(' | ')} |`)
    .join('\n');
}

function serverRow(result: Result) {
  const memory = result.memoryAfterLoad;
  return [
    result.name,
    `${result.certificates} of ${result.attempted}`,
    fixed(result.connections),
    fixed(result.perSecond, 1),
    fixed(result.p50Ms),
    fixed(result.p99Ms),
    fixed(result.serverCpuMsPerCertificate, 1),
    fixed(result.driverCpuMsPerCertificate, 1),
    memory ? `${fixed(memory.rssMb)} / ${fixed(memory.pssMb)}` : '-',
  ];
}

function footprintRows({ firstStartSeconds, restartSeconds, idleMemory }: Footprint) {
  const row = (name: string, value: number | undefined, target: number, unit: 's' | 'MB') =>
    value === undefined
      ? [name, '-', `${target} ${unit}`, '-']
      : [
          name,
          `${fixed(value, unit === 's' ? 2 : 0)} ${unit}`,
          `${target} ${unit}`,
          value < target ? 'yes' : 'NO',
        ];
  return [
    row('Ready, first start', firstStartSeconds, TARGETS.firstStartSeconds, 's'),
    row('Ready, restart', restartSeconds, TARGETS.restartSeconds, 's'),
    row('Idle memory, summed RSS', idleMemory?.rssMb, TARGETS.idleMb, 'MB'),
    row('Idle memory, summed PSS', idleMemory?.pssMb, TARGETS.idleMb, 'MB'),
  ];
}

export function failureLines({ name, failures }: Pick<Result, 'name' | 'failures'>) {
  const reasons = Object.entries(failures).sort(([, a], [, b]) => b - a);
  const lines = reasons
    .slice(0, REASONS_SHOWN)
    .map(([reason, times]) => `${name} failed ${times}x: ${reason}`);
  if (reasons.length > REASONS_SHOWN) lines.push(`${name} failed in more ways; --json lists them`);
  return lines;
}

export function formatReport({ machine, load, servers, ratios, footprint }: Report) {
  return [
    `Clients: ${load.clients}; ${machine.cores} cores of ${machine.cpu}; Node ${machine.node}`,
    table(
      [
        'Server',
        'Certificates',
        'Connections',
        'Per second',
        'p50 ms',
        'p99 ms',
        'Server CPU ms',
        'Driver CPU ms',
        'RSS / PSS MB',
      ],
      servers.map(serverRow),
    ),
    table(
      ['Ratio', 'Per second', 'p50', 'p99', 'Server CPU'],
      ratios.map(({ name, perSecond, p50, p99, cpu }) => [
        name,
        fixed(perSecond, 2),
        fixed(p50, 2),
        fixed(p99, 2),
        fixed(cpu, 2),
      ]),
    ),
    table(
      ['Rootline with PostgreSQL', 'Measured', 'Target', 'Met'],
      footprint ? footprintRows(footprint) : [],
    ),
    servers.flatMap(failureLines).join('\n'),
  ]
    .filter(Boolean)
    .join('\n\n');
}
