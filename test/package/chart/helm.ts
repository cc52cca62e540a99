import { mkdtempDisposable, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CHECKOUT, run } from '../../support/child.ts';
import { NAMESPACE } from '../../support/kubernetes-api.ts';
import { goProgram } from '../../support/tools.ts';

export const CHART = join(CHECKOUT, 'infra/helm/rootline');
export { NAMESPACE };

/** The least that renders. */
export const REQUIRED = {
  image: { repository: 'registry.example.internal/rootline' },
  publicUrl: 'https://ca.example.internal',
  masterKey: { secret: 'master-key' },
  database: { adminSecret: 'database' },
  kafka: { brokers: ['kafka.example.internal:9093'] },
};

let tool: Promise<string> | undefined;

/** The first build takes minutes, so it belongs in a hook, whose deadline is the longer one. */
export const buildChartTool = () => (tool ??= goProgram(join(import.meta.dirname, '../chart-tool')));

/** Rejects with the tool's findings. */
async function chartTool(input: string | object, args: (file: string) => string[]) {
  await using directory = await mkdtempDisposable(join(tmpdir(), 'rootline-chart-'));
  const file = join(directory.path, 'input.yaml');
  await writeFile(file, typeof input === 'string' ? input : JSON.stringify(input));
  const { code, stdout, stderr } = await run(await buildChartTool(), args(file));
  if (code !== 0) throw new Error(stderr);
  return stdout;
}

export const lint = (values: object, chart = CHART) => chartTool(values, (file) => ['lint', chart, file]);

export const validate = async (manifests: string | object): Promise<any[]> =>
  JSON.parse(await chartTool(manifests, (file) => ['validate', file]));

/** Every rendering is validated. */
export const render = async (values: string | object, release = 'rootline') =>
  validate(await chartTool(values, (file) => ['render', CHART, file, release, NAMESPACE]));

export const ofKind = (objects: any[], ...kinds: string[]) =>
  objects.filter(({ kind }) => kinds.includes(kind));

export function find(objects: any[], kind: string, name: string) {
  const found = ofKind(objects, kind).find(({ metadata }) => metadata.name === name);
  if (!found) throw new Error(`there is no ${kind} ${name}`);
  return found;
}

export const workloadsOf = (objects: any[]) => ofKind(objects, 'Deployment', 'DaemonSet', 'Job', 'CronJob');
export const templateOf = ({ spec }: any) => (spec.jobTemplate?.spec ?? spec).template;
export const componentOf = ({ metadata }: any): string => metadata.labels['app.kubernetes.io/component'];
export const isHook = ({ metadata }: any) => metadata.annotations?.['helm.sh/hook'] !== undefined;

export const selects = (matchLabels: object, { metadata }: any) =>
  Object.entries(matchLabels).every(([key, value]) => metadata.labels[key] === value);
