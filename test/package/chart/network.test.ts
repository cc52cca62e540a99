import { ACCESS, SERVICE_NAMES } from '@rootline/contracts';
import { beforeAll, expect, it } from 'vitest';
import {
  buildChartTool,
  componentOf,
  ofKind,
  render,
  REQUIRED,
  selects,
  templateOf,
  workloadsOf,
} from './helm.ts';

const [HTTPS, HTTP, GRPC] = [8443, 8080, 9443];
const VALUES = {
  ...REQUIRED,
  backup: { enabled: true, recipients: ['age1a'], claim: 'backups' },
  diceNode: { enabled: true, rootVolume: { csi: { driver: 'cdi' } }, tlsSecret: 'dice' },
};

/** Pods of the namespace. No selector but an empty one matches an address outside the cluster. */
const podWith = (labels: object) => ({ metadata: { labels } });
const OUTSIDE = undefined;

/** NetworkPolicy as Kubernetes defines it. Only a pod that some policy selects is isolated. */
function networkOf(objects: any[]) {
  const pods = Object.fromEntries(workloadsOf(objects).map((one) => [componentOf(one), templateOf(one)]));
  function admits(pod: any, direction: 'Ingress' | 'Egress', peer: any, port: number) {
    const policies = ofKind(objects, 'NetworkPolicy')
      .map(({ spec }) => spec)
      .filter(
        ({ podSelector, policyTypes }) =>
          pod && policyTypes.includes(direction) && selects(podSelector.matchLabels, pod),
      );
    const isPeer = ({ podSelector }: any) => peer && selects(podSelector?.matchLabels ?? {}, peer);
    const matches = ({ ports, from, to }: any) =>
      (!ports?.length || ports.some((one: any) => one.port === port)) &&
      (!(from ?? to)?.length || (from ?? to).some(isPeer));
    return policies.length === 0 || policies.some((policy) => policy[direction.toLowerCase()]?.some(matches));
  }
  const reaches = (from: any, to: any, port: number) =>
    admits(from, 'Egress', to, port) && admits(to, 'Ingress', from, port);
  const those = (test: (pod: any) => boolean) =>
    Object.keys(pods)
      .filter((name) => test(pods[name]))
      .sort();
  return { pods, admits, reaches, those };
}

const providersFor = (isCaller: (caller: string) => boolean) =>
  [
    ...new Set(
      ACCESS.filter(({ callers }) => Object.values(callers).flat().some(isCaller)).map(
        ({ provider }) => provider,
      ),
    ),
  ].sort();

beforeAll(async () => void (await buildChartTool()));

it('lets pods make exactly the calls of the access table, on both ends', async () => {
  const { pods, admits, those } = networkOf(await render(VALUES));
  expect(Object.keys(pods)).toHaveLength(SERVICE_NAMES.length + 4);
  for (const [name, pod] of Object.entries(pods)) {
    // A service calls itself within its process, except the log, whose writer may be another replica.
    const expected = providersFor((caller) => caller.split('/')[0] === name).filter(
      (provider) => provider !== name || name === 'transparency-log',
    );
    expect(
      those((other) => admits(pod, 'Egress', other, GRPC)),
      `from ${name}`,
    ).toEqual(expected);
    expect(
      those((other) => admits(other, 'Ingress', pod, GRPC)),
      `from ${name}`,
    ).toEqual(expected);
  }
});

it('opens gRPC only to the named clients, and only where the table admits the public', async () => {
  const client = { app: 'client' };
  const closed = networkOf(await render(VALUES));
  expect(closed.those((pod) => closed.reaches(podWith(client), pod, GRPC))).toEqual([]);

  const grpcClients = [{ podSelector: { matchLabels: client } }];
  const { reaches, those, pods } = networkOf(await render({ ...VALUES, networkPolicy: { grpcClients } }));
  expect(those((pod) => reaches(podWith(client), pod, GRPC))).toEqual(
    providersFor((caller) => caller === 'public'),
  );
  const ofAnotherRelease = podWith({ ...pods.ca.metadata.labels, 'app.kubernetes.io/instance': 'other' });
  expect(those((pod) => reaches(ofAnotherRelease, pod, GRPC))).toEqual([]);
});

it('lets each pod reach only what it needs outside', async () => {
  const { reaches, those } = networkOf(await render(VALUES));
  const reaching = (port: number) => those((pod) => reaches(pod, OUTSIDE, port));
  for (const port of [53, 5432])
    expect(reaching(port)).toEqual([...SERVICE_NAMES, 'backup', 'init', 'migrate'].sort());
  expect(reaching(9093)).toEqual(SERVICE_NAMES.toSorted());
  expect([80, 443, 6443, 22].map(reaching)).toEqual([['acme'], ['acme', 'init'], ['init'], []]);
});

it('admits clients to HTTPS and to the CRLs, and monitoring to the metrics', async () => {
  const open = networkOf(await render(VALUES));
  const reached = (port: number) => open.those((pod) => open.reaches(OUTSIDE, pod, port));
  expect([HTTPS, HTTP, 9444].map(reached)).toEqual([SERVICE_NAMES.toSorted(), ['ca'], []]);

  const only = (app: string) => [{ podSelector: { matchLabels: { app } } }];
  const networkPolicy = { clients: only('proxy'), monitoring: only('prometheus') };
  const { reaches, those } = networkOf(await render({ ...VALUES, networkPolicy }));
  const reachedBy = (app: string) =>
    [HTTPS, HTTP].map((port) => those((pod) => reaches(podWith({ app }), pod, port)));
  expect(reachedBy('proxy')).toEqual([SERVICE_NAMES.toSorted(), ['ca']]);
  expect(reachedBy('prometheus')).toEqual([[], SERVICE_NAMES.toSorted()]);
  expect(reachedBy('other')).toEqual([[], []]);
});
