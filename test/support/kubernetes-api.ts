import { randomUUID } from 'node:crypto';
import { json } from 'node:stream/consumers';
import { startHttpsMock } from './https-mock.ts';

export const NAMESPACE = 'pki';

interface Call {
  readonly verb: string;
  readonly resource: string;
  readonly name: string;
}

const KINDS: Record<string, string> = { secrets: 'Secret', configmaps: 'ConfigMap' };
const VERBS: Record<string, string> = { GET: 'get', POST: 'create', PUT: 'update' };
const REASONS: Record<number, string> = {
  400: 'BadRequest',
  401: 'Unauthorized',
  403: 'Forbidden',
  404: 'NotFound',
  409: 'Conflict',
};

/** A mock, on loopback, of the part of the Kubernetes API that `rootline init` uses. */
export class ApiServer implements Disposable {
  /** By `Kind/name`. */
  readonly objects = new Map<string, any>();
  readonly token = randomUUID();
  mayCall: (call: Call) => boolean = () => true;
  /** Gives the answer in place of the usual one, which `perform` has. */
  intercept: (call: Call, perform: () => [number, unknown]) => [number, unknown] = (_, perform) => perform();
  #mock!: Awaited<ReturnType<typeof startHttpsMock>>;

  static async start() {
    const server = new ApiServer();
    server.#mock = await startHttpsMock(async ({ method, url, headers }, response) => {
      const [, resource = '', named] =
        new RegExp(`^/api/v1/namespaces/${NAMESPACE}/(\\w+)(?:/([\\w-]+))?$`).exec(url!) ?? [];
      const body: any = method === 'GET' ? undefined : await json(response.req);
      const call = { verb: VERBS[method!]!, resource, name: named ?? body?.metadata.name };
      const perform = (): [number, unknown] => {
        if (headers.authorization !== `Bearer ${server.token}`) return failure(401);
        if ((named === undefined) !== (method === 'POST')) return failure(400);
        return server.mayCall(call) ? server.#perform(call, body) : failure(403);
      };
      const [status, answer] = server.intercept(call, perform);
      response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(answer));
    });
    return server;
  }

  /** What the kubelet gives a pod. */
  get env() {
    const { hostname, port } = new URL(this.#mock.url);
    return { KUBERNETES_SERVICE_HOST: hostname, KUBERNETES_SERVICE_PORT: port };
  }

  get accountFiles() {
    return { token: this.token, 'ca.crt': this.#mock.roots, namespace: NAMESPACE };
  }

  store(object: any) {
    const stored = { ...object, metadata: { ...object.metadata, resourceVersion: randomUUID() } };
    this.objects.set(`${object.kind}/${object.metadata.name}`, stored);
    return stored;
  }

  storeSecret(name: string, files: Record<string, string>) {
    const data = Object.entries(files).map(([key, text]) => [key, Buffer.from(text).toString('base64')]);
    this.store({ apiVersion: 'v1', kind: 'Secret', metadata: { name }, data: Object.fromEntries(data) });
  }

  filesOf(kind: 'Secret' | 'ConfigMap', name: string): Record<string, string> {
    const object = this.objects.get(`${kind}/${name}`);
    if (!object) throw new Error(`there is no ${kind} ${name}`);
    const decode = (value: any) => Buffer.from(value, kind === 'Secret' ? 'base64' : 'utf8').toString();
    return Object.fromEntries(Object.entries(object.data).map(([key, value]) => [key, decode(value)]));
  }

  [Symbol.dispose]() {
    this.#mock[Symbol.dispose]();
  }

  #perform({ verb, resource, name }: Call, body: any): [number, unknown] {
    const held = this.objects.get(`${KINDS[resource]}/${name}`);
    if (body && (body.kind !== KINDS[resource] || body.metadata.name !== name)) return failure(400);
    if (verb === 'create') return held ? failure(409) : [201, this.store(body)];
    if (!held) return failure(404);
    if (verb === 'get') return [200, held];
    const isCurrent = body.metadata.resourceVersion === held.metadata.resourceVersion;
    return isCurrent ? [200, this.store(body)] : failure(409);
  }
}

export const failure = (code: number, message = ''): [number, unknown] => [
  code,
  {
    apiVersion: 'v1',
    kind: 'Status',
    status: 'Failure',
    reason: REASONS[code] ?? 'InternalError',
    code,
    message,
  },
];
