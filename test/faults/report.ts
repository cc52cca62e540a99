import type { Evidence } from './checker/inspect.ts';

/** The faults by kind, and the counts that were checked. */
export function reportOf({ ledger, inventory, trees, kafka }: Evidence) {
  const faults = [...Map.groupBy(ledger.faults, ({ kind }) => kind)]
    .sort(([a], [b]) => a.localeCompare(b))
    .map(([kind, same]) => {
      const seconds = same.map(({ recoveryMs }) => recoveryMs / 1000).sort((a, b) => a - b);
      const [median, longest] = [seconds[seconds.length >> 1]!, seconds.at(-1)!].map((one) => one.toFixed(1));
      return `${String(same.length).padStart(7)}  ${kind} (recovery: median ${median} s, longest ${longest} s)`;
    });
  const counts = {
    faults: ledger.faults.length,
    'certificates received': ledger.certificates.length,
    'certificates stored': inventory.length,
    revocations: ledger.revocations.length,
    signatures: ledger.signatures.length,
    devices: ledger.devices.length,
    'checkpoints of certificates': ledger.checkpoints.certificates.size,
    'checkpoints of events': ledger.checkpoints.events.size,
    'entries of the events tree': trees.events.entries.length,
    ...(kafka && { 'Kafka records': kafka.length, 'Kafka events': new Set(kafka.map(({ id }) => id)).size }),
  };
  const checked = Object.entries(counts).map(([what, count]) => `${String(count).padStart(7)}  ${what}`);
  return [...faults, 'checked:', ...checked].join('\n');
}
