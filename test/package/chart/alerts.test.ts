// Prometheus itself evaluates the rules. processes.test.ts shows that their metrics exist.
import { mkdtempDisposable, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { SERVICE_NAMES } from '@rootline/contracts';
import { beforeAll, expect, it } from 'vitest';
import { run } from '../../support/child.ts';
import { debianServer } from '../../support/tools.ts';
import { find, NAMESPACE, ofKind, render, REQUIRED, selects } from './helm.ts';

const of = (service: string, metric: string, labels = '') =>
  `${metric}{namespace="${NAMESPACE}",job="rootline-${service}"${labels}}`;
const REQUESTS = 'rootline_http_request_duration_seconds_count';
const [GROWING, ZERO] = ['0+10x60', '0x60'];

/** By alert, the series that make it fire: their healthy values, and the others. */
const FAULTS: [string, string, string, string][] = [
  ...SERVICE_NAMES.map((name): [string, string, string, string] => [
    'RootlineServiceDown',
    of(name, 'up'),
    '1x60',
    ZERO,
  ]),
  ['RootlineNotReady', of('ca', REQUESTS, ',route="/readyz",status="503"'), '9x60', GROWING],
  ['RootlineRequestsFailing', of('ca', REQUESTS, ',route="/ocsp",status="503"'), '0+1x60', '0+100x60'],
  [
    'RootlineLogStalled',
    of('transparency-log', 'rootline_log_rounds_total'),
    '0x9 1x9 2x9 3x9 4x9 5x9 6',
    '7x60',
  ],
  [
    'RootlineWitnessFailing',
    of('transparency-log', 'rootline_log_witness_requests_total', ',outcome="cosigned"'),
    GROWING,
    ZERO,
  ],
  ['RootlineEventsDelayed', of('ca', 'rootline_outbox_lag_seconds'), '2x60', '0+60x60'],
  ['RootlineEventsNotLogged', of('ca', 'rootline_log_outbox_lag_seconds'), '2x60', '0+60x60'],
  ['RootlineEventsDead', of('ca', 'rootline_outbox_dead_events'), ZERO, '1x60'],
  ['RootlineEventsDead', of('ca', 'rootline_log_outbox_dead_events'), ZERO, '1x60'],
  [
    'RootlineEventsDead',
    of('transparency-log', 'rootline_events_consumed_total', ',outcome="dead"'),
    ZERO,
    GROWING,
  ],
];
const BACKGROUND = [
  { series: of('ca', REQUESTS, ',route="/ocsp",status="200"'), values: '0+100x60' },
  {
    series: of('transparency-log', 'rootline_log_witness_requests_total', ',outcome="unreachable"'),
    values: GROWING,
  },
];

let objects: any[];
let promtool: string;
beforeAll(async () => {
  objects = await render({ ...REQUIRED, monitoring: { alerts: true, serviceMonitor: true } });
  promtool = join(dirname(await debianServer('prometheus')), 'promtool');
});

async function evaluate(faulty: string | undefined, firing: string[]) {
  const test = {
    interval: '1m',
    input_series: [
      ...BACKGROUND,
      ...FAULTS.map(([, series, good, bad]) => ({ series, values: series === faulty ? bad : good })),
    ],
    promql_expr_test: [
      {
        expr: 'count by (alertname) (ALERTS{alertstate="firing"})',
        eval_time: '59m',
        exp_samples: firing.map((alert) => ({ labels: `{alertname="${alert}"}`, value: 1 })),
      },
    ],
  };
  await using directory = await mkdtempDisposable(join(tmpdir(), 'rootline-alerts-'));
  await writeFile(
    join(directory.path, 'rules.json'),
    JSON.stringify(find(objects, 'PrometheusRule', 'rootline-alerts').spec),
  );
  await writeFile(
    join(directory.path, 'test.json'),
    JSON.stringify({ rule_files: ['rules.json'], tests: [test] }),
  );
  const { code, stdout, stderr } = await run(promtool, ['test', 'rules', 'test.json'], {
    cwd: directory.path,
  });
  return code === 0 ? 'as expected' : stdout + stderr;
}

it('is silent on a healthy installation', async () => {
  expect(await evaluate(undefined, [])).toBe('as expected');
  expect(await evaluate(undefined, ['RootlineNotReady'])).toContain('FAILED');
});

it.each(FAULTS)('fires %s alone for %s', async (alert, series) => {
  expect(await evaluate(series, [alert])).toBe('as expected');
});

it('has such a case for every alert', () => {
  const { rules } = find(objects, 'PrometheusRule', 'rootline-alerts').spec.groups[0];
  expect(new Set(rules.map(({ alert }: any) => alert))).toEqual(new Set(FAULTS.map(([alert]) => alert)));
});

it('scrapes each service once, as the job that the alerts name', () => {
  const { selector, endpoints } = find(objects, 'ServiceMonitor', 'rootline-metrics').spec;
  const scraped = ofKind(objects, 'Service').filter(
    (service) =>
      selects(selector.matchLabels, service) &&
      service.spec.ports.some(({ name }: any) => name === endpoints[0].port),
  );
  expect(scraped.map(({ metadata }) => metadata.name)).toEqual(
    SERVICE_NAMES.toSorted().map((name) => `rootline-${name}`),
  );
});
