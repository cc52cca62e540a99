import { isIPv6 } from 'node:net';
import { join } from 'node:path';
import { PkiError } from '@rootline/errors';
import { describeOutboundError, OutboundClient, readPasswordFile } from '@rootline/platform';
import { z } from 'zod';

const DEADLINE_MS = 30_000;
// Kubernetes takes 1 MiB of data in an object, which grows in base64.
const MAX_ANSWER_BYTES = 4 * 1024 * 1024;
const FLAG = '--service-account-dir';
const RESOURCES = { Secret: 'secrets', ConfigMap: 'configmaps' };

export type Kind = keyof typeof RESOURCES;

const Strings = z.record(z.string(), z.string());
// Loose, so that an update gives back whatever others have added.
const Stored = z.looseObject({
  metadata: z.looseObject({
    name: z.string(),
    resourceVersion: z.string().optional(),
    labels: Strings.optional(),
    annotations: Strings.optional(),
  }),
  data: Strings.optional(),
});
const Status = z.object({ kind: z.literal('Status'), reason: z.string().regex(/^\w+$/) });

export type KubernetesObject = z.infer<typeof Stored>;

/** The Secrets and ConfigMaps of the pod's own namespace. */
export class KubernetesApi implements Disposable {
  readonly #client: OutboundClient;
  readonly #accountDir: string;
  readonly #base: string;

  /** The server is the one that the pod's variables name. No address is ever assumed. */
  constructor(env: Readonly<Record<string, string | undefined>>, accountDir: string) {
    const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port } = env;
    const origin = host && port && URL.parse(`https://${isIPv6(host) ? `[${host}]` : host}:${port}`)?.origin;
    if (!origin) {
      throw new PkiError(
        'SETTING_INVALID',
        'KUBERNETES_SERVICE_HOST and KUBERNETES_SERVICE_PORT name no API server; use --kubernetes-secrets only in a pod.',
      );
    }
    const namespace = readLine(accountDir, 'namespace');
    this.#accountDir = accountDir;
    this.#base = `${origin}/api/v1/namespaces/${encodeURIComponent(namespace)}`;
    this.#client = new OutboundClient({
      setting: FLAG,
      caFile: join(accountDir, 'ca.crt'),
      maxAnswerBytes: MAX_ANSWER_BYTES,
    });
  }

  async get(kind: Kind, name: string): Promise<KubernetesObject | undefined> {
    const what = `read the ${kind} ${name}`;
    const { status, answer } = await this.#send(what, `${RESOURCES[kind]}/${name}`);
    // Absence lets a new CA be made, so a 404 from anything but Kubernetes does not count.
    if (status === 404 && Status.safeParse(answer).data?.reason === 'NotFound') return undefined;
    const { data: object } = Stored.safeParse(answer);
    if (status !== 200 || !object) throw refusal(what, status, answer);
    return object;
  }

  /** Creates an object without a `resourceVersion`, and otherwise replaces exactly that version. */
  async put(kind: Kind, object: KubernetesObject): Promise<void> {
    const { name, resourceVersion } = object.metadata;
    const what = `write the ${kind} ${name}`;
    const body = JSON.stringify({ ...object, apiVersion: 'v1', kind });
    const { status, answer } = await (resourceVersion === undefined
      ? this.#send(what, RESOURCES[kind], { body })
      : this.#send(what, `${RESOURCES[kind]}/${name}`, { body, method: 'PUT' }));
    if (status !== 200 && status !== 201) throw refusal(what, status, answer);
  }

  [Symbol.dispose](): void {
    this.#client.close();
  }

  async #send(
    what: string,
    path: string,
    request: { body?: string; method?: 'PUT' } = {},
  ): Promise<{ status: number; answer: unknown }> {
    const headers = {
      // Read each time, since the kubelet replaces it.
      authorization: `Bearer ${readLine(this.#accountDir, 'token')}`,
      accept: 'application/json',
      'content-type': 'application/json',
    };
    const signal = AbortSignal.timeout(DEADLINE_MS);
    const { status, body } = await this.#client
      .send(`${this.#base}/${path}`, { ...request, headers, signal })
      .catch((error: unknown) => {
        throw unavailable(what, describeOutboundError(error, signal));
      });
    const answer = await Promise.try((): unknown => JSON.parse(body.toString())).catch(() => undefined);
    return { status, answer };
  }
}

const readLine = (accountDir: string, name: string): string =>
  readPasswordFile(FLAG, join(accountDir, name)).trim();

const unavailable = (what: string, cause: string): PkiError =>
  new PkiError('KUBERNETES_UNAVAILABLE', `The Kubernetes API did not ${what} (${cause}); run this again.`);

/** The answer's message is left out: an admission webhook may quote the Secret in it. */
function refusal(what: string, status: number, answer: unknown): PkiError {
  const cause = `status ${status}, ${Status.safeParse(answer).data?.reason ?? 'not an answer of Kubernetes'}`;
  if (status === 409 || status === 429 || status >= 500) return unavailable(what, cause);
  return new PkiError(
    'KUBERNETES_REFUSED',
    `The Kubernetes API refused to ${what} (${cause}); check this pod's Role, and the namespace's quotas and policies.`,
  );
}
