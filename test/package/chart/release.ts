import { Agent, fetch, type RequestInit } from 'undici';
import type { ApiServer } from '../../support/kubernetes-api.ts';
import { componentOf, find, isHook, NAMESPACE, ofKind, render, selects, templateOf } from './helm.ts';
import { type Node, Pod } from './pod.ts';
import { ingressRoutes, routeFor } from './routes.ts';

const weightOf = ({ metadata }: any) => Number(metadata.annotations['helm.sh/hook-weight']);

/** Does with the rendered objects what Helm and a cluster would. */
export class Release implements AsyncDisposable {
  objects: any[] = [];
  /** By component. One pod stands for all replicas. */
  readonly pods = new Map<string, Pod>();
  readonly #everyPod: Pod[] = [];
  readonly #node: Omit<Node, 'hosts'>;
  readonly #api: ApiServer;

  constructor(node: Omit<Node, 'hosts'>) {
    this.#node = node;
    this.#api = node.api;
  }

  /** Runs the hooks, rejects with the log of one that fails, and applies the rest. It gives the jobs' output. */
  async apply(values: object) {
    const objects = await render(values);
    const output: Record<string, string> = {};
    const hooks = objects.filter(isHook).toSorted((a, b) => weightOf(a) - weightOf(b));
    for (const hook of hooks) {
      this.#api.store(hook);
      if (hook.kind === 'Job') output[componentOf(hook)] = await this.runJob(templateOf(hook));
    }
    for (const hook of hooks) this.#remove(hook);
    for (const object of objects.filter((one) => !isHook(one))) this.#api.store(object);
    this.objects = objects;
    return output;
  }

  async runJob(template: any) {
    const stored = [...this.#api.objects.values()];
    const rules = ofKind(stored, 'RoleBinding')
      .filter(({ subjects }) => subjects.some(({ name }: any) => name === template.spec.serviceAccountName))
      .flatMap(({ roleRef }) => find(stored, 'Role', roleRef.name).rules);
    this.#api.mayCall = ({ verb, resource, name }) =>
      rules.some(
        ({ verbs, resources, resourceNames }) =>
          verbs.includes(verb) &&
          resources.includes(resource) &&
          (!resourceNames || (verb !== 'create' && resourceNames.includes(name))),
      );
    const { child } = await this.#start(template);
    const code = await child.exited;
    if (code !== 0) throw new Error(`the job ended with ${code}: ${child.stderr.slice(-3000)}`);
    return child.stdout;
  }

  /** Starts the pods that do not run, and waits until all are ready. */
  async start(...kinds: string[]) {
    for (const workload of ofKind(this.objects, ...kinds)) {
      if (!this.pods.get(componentOf(workload))?.child.isRunning)
        this.pods.set(componentOf(workload), await this.#start(templateOf(workload)));
    }
    for (const workload of ofKind(this.objects, ...kinds))
      await this.pods.get(componentOf(workload))!.untilReady();
  }

  /** Gives the pods' exit codes. */
  async uninstall() {
    const codes = await Promise.all([...this.pods.values()].map(({ child }) => child.stop()));
    this.pods.clear();
    for (const object of this.objects) this.#remove(object);
    return codes;
  }

  /** Where a Service sends one of its ports. */
  addressOf(service: string, portName: string | number) {
    const { selector, ports } = find(this.objects, 'Service', service).spec;
    const pod = [...this.pods.values()].find(({ template }) => selects(selector, template))!;
    return pod.addressOf(ports.find(({ name }: any) => name === portName).targetPort);
  }

  /** As the Ingress controller would, which verifies each service under the public name. */
  fetch = async (url: string, init: RequestInit = {}) => {
    const { hostname, pathname, search } = new URL(url);
    const route = routeFor(ingressRoutes(this.objects, hostname), pathname);
    if (!route) throw new Error(`no Ingress has a route for ${url}`);
    const { host, port } = this.addressOf(route.service, route.port);
    const ca = this.#api.filesOf('Secret', 'rootline-trust')['ca.crt'];
    const dispatcher = new Agent({ pipelining: 0, connect: { ca, servername: hostname } });
    return fetch(`${route.port}://${host}:${port}${pathname}${search}`, { ...init, dispatcher });
  };

  /** All that any pod has printed. */
  get printed() {
    return this.#everyPod.map(({ child }) => child.stdout + child.stderr).join('\n');
  }

  async [Symbol.asyncDispose]() {
    await Promise.all(this.#everyPod.map(({ child }) => child.stop()));
  }

  #remove({ kind, metadata }: any) {
    this.#api.objects.delete(`${kind}/${metadata.name}`);
  }

  async #start(template: any) {
    const records = ofKind(this.objects, 'Service').flatMap(({ metadata, spec }) =>
      ofKind(this.objects, 'Deployment')
        .map(templateOf)
        .filter((candidate) => selects(spec.selector, candidate))
        .map(({ spec: { containers } }) =>
          containers[0].env.find(({ name }: any) => name === 'ROOTLINE_HOST'),
        )
        .map(({ value }) => `${value} ${metadata.name}.${NAMESPACE}.svc\n`),
    );
    const pod = await Pod.start(template, {
      ...this.#node,
      hosts: `127.0.0.1 localhost\n${records.join('')}`,
    });
    this.#everyPod.push(pod);
    return pod;
  }
}
