import { cpSync, mkdtempDisposableSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PLAIN_PATHS, SECURE_PATHS, SERVICE_NAMES } from '@rootline/contracts';
import { loadConfig, SETTINGS } from '@rootline/platform';
import { beforeAll, describe, expect, it } from 'vitest';
import { CHECKOUT } from '../../support/child.ts';
import { blocksOf } from '../../support/docs.ts';
import { CHART, componentOf, find, isHook, lint, ofKind, render, REQUIRED, selects } from './helm.ts';
import { templateOf, validate, workloadsOf } from './helm.ts';
import { gatewayRoutes, ingressRoutes, routeFor } from './routes.ts';

const AWKWARD = 'a "b": {{ c }} #d\n---\n- \'é\'\r\n';
const PLACEMENT = {
  podAnnotations: { note: AWKWARD },
  nodeSelector: { zone: 'on' },
  tolerations: [{ key: 'pki', operator: 'Exists' }],
  affinity: { podAntiAffinity: {} },
  priorityClassName: '10',
  env: [{ name: 'NOTE', value: AWKWARD }],
};
const EVERYTHING = {
  ...REQUIRED,
  image: { ...REQUIRED.image, digest: `sha256:${'0'.repeat(64)}`, pullSecrets: ['123'] },
  publicHttpUrl: 'http://crl.example.internal:8080',
  database: { adminSecret: 'database', ca: AWKWARD },
  kafka: { brokers: ['a:9093', '[::1]:9094'], ca: AWKWARD, username: 'no', passwordSecret: 'kafka' },
  init: { createRootOn: '2027-01-04', revoke: ['acme', 'admin', 'backup'] },
  settings: {
    caName: 'A "b": {{ c }} #é',
    tlsNames: 'a.internal, b.internal',
    rateLimits: 'off',
  },
  files: { 'note.txt': AWKWARD },
  defaults: { ...PLACEMENT, serviceAnnotations: { note: AWKWARD } },
  services: {
    acme: { maxReplicas: 8 },
    enrollment: { replicas: 0 },
    signing: {
      volumes: [{ name: 'hsm', secret: { secretName: 'hsm' } }],
      volumeMounts: [{ name: 'hsm', mountPath: '/hsm' }],
    },
  },
  jobs: PLACEMENT,
  ingress: { enabled: true, className: 'nginx', tlsSecret: 'public', annotations: { note: AWKWARD } },
  gateway: {
    enabled: true,
    parentRefs: [{ name: 'edge', sectionName: 'https' }],
    httpParentRefs: [{ name: 'edge' }],
  },
  monitoring: { serviceMonitor: true, alerts: true, labels: { release: 'prometheus' } },
  backup: { enabled: true, recipients: ['age1abc\n', 'age1def'], claim: 'backups' },
  diceNode: {
    enabled: true,
    rootVolume: { csi: { driver: 'cdi' } },
    tlsSecret: 'dice',
    clients: [{ podSelector: {} }],
    ...PLACEMENT,
  },
};
const SETS = {
  'the required values': REQUIRED,
  everything: EVERYTHING,
  'no policies, and the longest name': {
    ...EVERYTHING,
    name: 'a'.repeat(40),
    networkPolicy: { enabled: false },
    diceNode: { enabled: true, rootVolume: { persistentVolumeClaim: { claimName: 'cdi' } } },
  },
};

let everything: any[];
beforeAll(async () => void (everything = await render(EVERYTHING)));

it('passes the linter without any values', async () => {
  await expect(lint({})).resolves.toBe('');
});

describe.each(Object.entries(SETS))('with %s', (_, values) => {
  it('passes the linter', async () => {
    await expect(lint(values)).resolves.toBe('');
  });

  it('renders valid and restricted objects that fit together', async () => {
    const objects = await render(values);
    expect(ofKind(objects, 'Deployment').map(componentOf).sort()).toEqual(SERVICE_NAMES.toSorted());
    const names = objects.map(({ kind, metadata }) => `${kind}/${metadata.name}`);
    expect(new Set(names).size).toBe(names.length);
    for (const { kind, metadata } of objects)
      expect(metadata.name.length).toBeLessThanOrEqual(kind === 'CronJob' ? 52 : 63);

    const templates = workloadsOf(objects).map(templateOf);
    for (const { spec } of ofKind(
      objects,
      'Deployment',
      'DaemonSet',
      'Service',
      'PodDisruptionBudget',
      'NetworkPolicy',
    )) {
      const selector = (spec.selector ?? spec.podSelector).matchLabels ?? spec.selector;
      expect(templates.filter((template) => selects(selector, template))).toHaveLength(1);
    }
    for (const workload of workloadsOf(objects)) {
      const { volumes, containers, serviceAccountName } = templateOf(workload).spec;
      const namesOf = (items: any[]) => items.map(({ name }) => name).sort();
      expect(namesOf(containers[0].volumeMounts)).toEqual(namesOf(volumes));
      expect(containers[0].resources.limits.memory).toBeDefined();
      // A hook cannot use what is applied after it, and nothing else what is removed after the hooks.
      const available = objects.filter((object) => isHook(object) === isHook(workload));
      for (const { configMap } of volumes) if (configMap) find(available, 'ConfigMap', configMap.name);
      if (serviceAccountName) find(available, 'ServiceAccount', serviceAccountName);
    }
  });
});

it("takes the manual's values, and validates the ClusterIssuer example", async () => {
  const [first, ...more] = blocksOf('kubernetes.md').filter(({ language }) => language === 'yaml');
  expect(more.length).toBeGreaterThan(1);
  for (const block of more)
    expect(await render(`${first!.text}\n${block.text}`)).not.toEqual(await render(first!.text));
  const example = await validate(readFileSync(join(CHART, 'examples/cluster-issuer.yaml'), 'utf8'));
  expect(example.map(({ kind }) => kind)).toEqual(['ClusterIssuer', 'Certificate']);
});

it("has the package's version", () => {
  const { version } = JSON.parse(readFileSync(join(CHECKOUT, 'package.json'), 'utf8'));
  expect(readFileSync(join(CHART, 'Chart.yaml'), 'utf8')).toContain(
    `\nversion: ${version}\nappVersion: ${version}\n`,
  );
});

describe('the checks', () => {
  const spoil = (kind: string, name: string, change: (object: any) => unknown) => {
    const object = structuredClone(find(everything, kind, name));
    change(object);
    return validate(object);
  };
  const podOf = (object: any) => templateOf(object).spec;

  it.each([
    ['Deployment', 'rootline-ca', (it: any) => (it.spec.replica = 1), 'unknown field "spec.replica"'],
    ['Deployment', 'rootline-ca', (it: any) => (it.spec.replicas = '1'), 'cannot unmarshal string'],
    ['Deployment', 'rootline-ca', (it: any) => (it.apiVersion = 'apps/v2'), 'no kind "Deployment"'],
    ['Deployment', 'rootline-ca', (it: any) => (podOf(it).securityContext.runAsUser = 0), 'not restricted'],
    ['Job', 'rootline-init', (it: any) => delete podOf(it).securityContext.seccompProfile, 'not restricted'],
    [
      'CronJob',
      'rootline-backup',
      (it: any) => delete podOf(it).containers[0].securityContext,
      'not restricted',
    ],
    ['HTTPRoute', 'rootline-https', (it: any) => (it.spec.hostname = 'a'), 'unknown field'],
    ['ServiceMonitor', 'rootline-metrics', (it: any) => (it.spec.endpoint = []), 'unknown field'],
  ])('refuse a spoilt %s (%#)', async (kind, name, change, finding) => {
    await expect(spoil(kind, name, change)).rejects.toThrow(finding);
  });

  it('refuse a repeated key', async () => {
    await expect(validate('apiVersion: v1\nkind: Service\nspec: {}\nspec: {}')).rejects.toThrow(
      'already set',
    );
  });

  it("show that a host's path is below the restricted level", async () => {
    const diceNode = { enabled: true, rootVolume: { hostPath: { path: '/run/cdi' } } };
    await expect(render({ ...REQUIRED, diceNode })).rejects.toThrow(/not restricted.*hostPath/);
  });

  it('refuse a chart with a broken template', async () => {
    using copy = mkdtempDisposableSync(join(tmpdir(), 'rootline-chart-'));
    cpSync(CHART, copy.path, { recursive: true });
    writeFileSync(
      join(copy.path, 'templates/more.yaml'),
      'apiVersion: v1\nkind: Service\nmetadata: { name: Not_A_Name }',
    );
    await expect(lint(REQUIRED, copy.path)).rejects.toThrow('more.yaml');
  });
});

it.each([
  [{ replicas: 3 }, "'replicas' not allowed"],
  [{ services: { console: {} } }, "'console' not allowed"],
  [{ services: { acme: null } }, "missing property 'acme'"],
  [{ services: { acme: { replica: 3 } } }, "'replica' not allowed"],
  [{ image: { repository: '' } }, 'Set image.repository'],
  [{ publicUrl: '' }, 'Set publicUrl'],
  [{ publicUrl: 'https://example.internal/pki' }, '/publicUrl'],
  [{ masterKey: { secret: '' } }, 'Set masterKey.secret'],
  [{ masterKey: { secret: 'rootline-signing' } }, 'give yours another name'],
  [{ database: { adminSecret: '' } }, 'Set database.adminSecret'],
  [{ kafka: { brokers: [] } }, 'Set kafka.brokers'],
  [{ kafka: { ...REQUIRED.kafka, username: 'a' } }, 'Set both kafka.username'],
  [{ init: { createRootOn: true } }, '/init/createRootOn'],
  [{ settings: { databaseUrl: 'postgres://a:b@c/d' } }, 'databaseUrl'],
  [{ settings: { database_url: 'postgres://a:b@c/d' } }, 'database_url'],
  [{ settings: { rateLimits: false } }, '/settings/rateLimits'],
  [{ files: { 'rootline.json': '{}' } }, 'rootline.json'],
  [{ services: { acme: { maxReplicas: 1 } } }, 'from 1 to its maxReplicas'],
  [{ services: { acme: { maxReplicas: 3, resources: {} } } }, 'resources.requests.cpu'],
  [
    { services: { ca: { volumes: [{ name: 'a', csi: {} }] }, acme: { volumes: [{ name: 'a' }] } } },
    'volumes named a',
  ],
  [
    {
      services: {
        ca: { volumeMounts: [{ name: 'a', mountPath: '/a' }] },
        acme: { volumeMounts: [{ name: 'b', mountPath: '/a' }] },
      },
    },
    'mounts at /a',
  ],
  [{ defaults: { env: [{ name: 'ROOTLINE_DATABASE_URL', value: 'a' }] } }, '/defaults/env/0/name'],
  [{ jobs: { env: [{ name: 'ROOTLINE_MASTER_KEY_FILE', value: 'a' }] } }, '/jobs/env/0/name'],
  [{ ingress: { enabled: true } }, 'Set ingress.tlsSecret'],
  [{ gateway: { enabled: true } }, 'Set gateway.parentRefs'],
  [{ backup: { enabled: true, claim: 'a' } }, 'Set backup.recipients'],
  [{ backup: { enabled: true, recipients: ['age1a'] } }, 'Set backup.claim'],
  [{ backup: { recipients: ['AGE-SECRET-KEY-1'] } }, '/backup/recipients/0'],
  [{ diceNode: { enabled: true } }, 'Set diceNode.rootVolume'],
  [{ diceNode: { rootVolume: { secret: { secretName: 'shared' } } } }, "'secret' not allowed"],
])('refuses %j', async (change, finding) => {
  await expect(render({ ...REQUIRED, ...change })).rejects.toThrow(finding);
});

it.each([
  ['master-key', { database: { adminSecret: 'master-key' } }],
  ['master-key', { kafka: { ...REQUIRED.kafka, username: 'a', passwordSecret: 'master-key' } }],
  ['master-key', { ingress: { tlsSecret: 'master-key' } }],
  ['master-key', { diceNode: { tlsSecret: 'master-key' } }],
  ['master-key', { defaults: { volumes: [{ name: 'a', secret: { secretName: 'master-key' } }] } }],
  [
    'database',
    { jobs: { env: [{ name: 'A', valueFrom: { secretKeyRef: { name: 'database', key: 'url' } } }] } },
  ],
  [
    'rootline-ca',
    {
      services: {
        acme: { volumes: [{ name: 'a', projected: { sources: [{ secret: { name: 'rootline-ca' } }] } }] },
      },
    },
  ],
])('refuses a second use of the Secret %s (%#)', async (name, change) => {
  await expect(render({ ...REQUIRED, ...change })).rejects.toThrow(`Secret ${name} would reach`);
});

it("gives the init job each of the services' variables once, and the other jobs none", async () => {
  const env = (values: object) => ({ env: Object.entries(values).map(([name, value]) => ({ name, value })) });
  const objects = await render({
    ...REQUIRED,
    jobs: env({ A: 'jobs' }),
    defaults: {
      ...env({ B: 'defaults', C: 'defaults' }),
      volumes: [{ name: 'root', secret: { secretName: 'rootline-trust' } }],
    },
    services: { signing: env({ A: 'signing', B: 'signing' }) },
  });
  const variablesOf = (job: string) =>
    templateOf(find(objects, 'Job', job))
      .spec.containers[0].env.filter(({ name }: any) => name.length === 1)
      .map(({ name, value }: any) => `${name}=${value}`);
  expect(variablesOf('rootline-init')).toEqual(['A=jobs', 'B=signing', 'C=defaults']);
  expect(variablesOf('rootline-migrate')).toEqual(['A=jobs']);
});

it('refuses a release whose name cannot name a Service', async () => {
  await expect(render(REQUIRED, '1.pki')).rejects.toThrow('set `name`');
});

it('makes no Secret, and renders the same whatever the cluster holds', async () => {
  expect(ofKind(everything, 'Secret')).toEqual([]);
  expect(await render(EVERYTHING)).toEqual(everything);
  const templates = readdirSync(join(CHART, 'templates')).map((name) =>
    readFileSync(join(CHART, 'templates', name)),
  );
  expect(templates.join()).not.toMatch(/\blookup\b|IsInstall|IsUpgrade/);
});

it('gives each pod only its own Secrets, and only the init job a token', () => {
  const secretsOf = (workload: any) =>
    [...JSON.stringify(workload).matchAll(/"secretName":"([^"]+)"|"secretKeyRef":\{[^}]*"name":"([^"]+)"/g)]
      .map(([, mounted, variable]) => mounted ?? variable)
      .sort();
  expect(
    Object.fromEntries(workloadsOf(everything).map((one) => [componentOf(one), secretsOf(one)])),
  ).toEqual({
    ...Object.fromEntries(SERVICE_NAMES.map((name) => [name, ['kafka', `rootline-${name}`]])),
    signing: ['hsm', 'kafka', 'master-key', 'rootline-signing'],
    migrate: ['database'],
    init: ['database', 'hsm', 'master-key'],
    backup: ['rootline-backup'],
    'dice-node': ['dice'],
  });
  const withToken = workloadsOf(everything).filter(
    (one) => templateOf(one).spec.automountServiceAccountToken !== false,
  );
  expect(withToken.map(componentOf)).toEqual(['init']);
});

it("keeps a user's text as it is, in settings that Rootline takes", () => {
  const { data } = find(everything, 'ConfigMap', 'rootline-config');
  expect(data).toMatchObject({ 'note.txt': AWKWARD, 'database-ca.pem': AWKWARD, 'kafka-ca.pem': AWKWARD });
  for (const { metadata, spec } of workloadsOf(everything).map(templateOf)) {
    expect(metadata.annotations.note).toBe(AWKWARD);
    expect(spec.containers[0].env).toContainEqual({ name: 'NOTE', value: AWKWARD });
  }
  using directory = mkdtempDisposableSync(join(tmpdir(), 'rootline-chart-'));
  writeFileSync(join(directory.path, 'rootline.json'), data['rootline.json']);
  expect(loadConfig({ flags: { config: join(directory.path, 'rootline.json') } }).config).toMatchObject({
    caName: EVERYTHING.settings.caName,
    kafkaUsername: 'no',
    rateLimits: 'off',
    tlsNames: expect.arrayContaining(['a.internal', 'b.internal', 'rootline-ca.pki.svc']),
  });
  const { definitions } = JSON.parse(readFileSync(join(CHART, 'values.schema.json'), 'utf8'));
  expect(Object.keys(SETTINGS)).toEqual(expect.arrayContaining(definitions.settings.propertyNames.not.enum));
});

it('leaves the count of replicas to an autoscaler, and restarts the pods for a new setting', async () => {
  const replicasOf = (name: string) => find(everything, 'Deployment', `rootline-${name}`).spec.replicas;
  expect(['acme', 'enrollment', 'ca'].map(replicasOf)).toEqual([undefined, 0, 2]);
  expect(ofKind(everything, 'HorizontalPodAutoscaler').map(({ spec }) => spec)).toMatchObject([
    { scaleTargetRef: { name: 'rootline-acme' }, minReplicas: 2, maxReplicas: 8 },
  ]);
  const changed = await render({ ...EVERYTHING, files: {} });
  expect(templateOf(find(changed, 'Deployment', 'rootline-ca'))).not.toEqual(
    templateOf(find(everything, 'Deployment', 'rootline-ca')),
  );
});

it('lets callers find replicas that are not ready yet', () => {
  const settings = JSON.parse(find(everything, 'ConfigMap', 'rootline-config').data['rootline.json']);
  const addresses = Object.keys(SETTINGS).filter((name) => name.endsWith('Addresses'));
  expect(addresses).toHaveLength(4);
  for (const name of addresses) {
    const { spec } = find(everything, 'Service', settings[name].split('.')[0]);
    expect(spec).toMatchObject({ clusterIP: 'None', publishNotReadyAddresses: true });
  }
});

describe('the routes', () => {
  const example = (path: string) => path.replace('*', 'a/b');

  it.each([
    [
      'the Ingress',
      (host: string) => ingressRoutes(everything, `${host}.example.internal`),
      ['https', 'http'],
    ],
    [
      'the Gateway',
      (host: string) =>
        gatewayRoutes(find(everything, 'HTTPRoute', host === 'ca' ? 'rootline-https' : 'rootline-http')),
      [443, 80],
    ],
  ])("of %s are those of the local cluster's gateway", (_, routesOf, [secure, plain]) => {
    for (const [path, service] of Object.entries({ ...SECURE_PATHS, ...PLAIN_PATHS }))
      expect(routeFor(routesOf('ca'), example(path)), path).toMatchObject({
        service: `rootline-${service}`,
        port: secure,
      });
    for (const [path, service] of Object.entries(PLAIN_PATHS))
      expect(routeFor(routesOf('crl'), example(path)), path).toMatchObject({
        service: `rootline-${service}`,
        port: plain,
      });
    expect(routeFor(routesOf('ca'), '/metrics')).toBeUndefined();
    for (const path of Object.keys(SECURE_PATHS))
      expect(routeFor(routesOf('crl'), example(path))).toBeUndefined();
  });

  it('name no path twice when both Ingresses have one host', async () => {
    const paths = ingressRoutes(
      await render({ ...EVERYTHING, publicHttpUrl: '' }),
      'ca.example.internal',
    ).map(({ path }) => path);
    expect(paths).toContain('/crl');
    expect(new Set(paths).size).toBe(paths.length);
  });

  it('have a Gateway verify every service under the root', () => {
    const policies = ofKind(everything, 'BackendTLSPolicy').map(({ spec }) => spec);
    expect(policies).toMatchObject(
      SERVICE_NAMES.toSorted().map((name) => ({
        targetRefs: [{ name: `rootline-${name}`, sectionName: 'https' }],
        validation: { hostname: 'ca.example.internal', caCertificateRefs: [{ name: 'rootline-trust' }] },
      })),
    );
  });
});
