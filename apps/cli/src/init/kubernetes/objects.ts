import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { SERVICE_NAMES } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { readIfPresent } from '@rootline/platform';
import type { Kind, KubernetesApi, KubernetesObject } from './api.ts';

const ROOT_ANNOTATION = 'rootline-root-sha256';

interface Layout {
  readonly kind: Kind;
  readonly suffix: string;
  /** By key, the file in a data directory. */
  readonly files: Readonly<Record<string, string>>;
  /** It is written anew each time, and never read back. */
  readonly isPublic?: boolean;
}

const folder = (owner: string, keys: readonly string[]): Record<string, string> =>
  Object.fromEntries(keys.map((key) => [key, join('identities', owner, key)]));
const CREDENTIAL = ['tls.key', 'tls.crt', 'ca.crt'];
const PUBLIC = { 'root.pem': 'root.pem', 'roots.pem': 'roots.pem', 'trust.json': 'trust.json' };

// Gateways want a backend's root as `ca.crt` in a ConfigMap, and Ingress controllers in a Secret.
const LAYOUTS: readonly Layout[] = [
  { kind: 'ConfigMap', suffix: 'trust', files: { ...PUBLIC, 'ca.crt': 'root.pem' }, isPublic: true },
  { kind: 'Secret', suffix: 'trust', files: { 'ca.crt': 'root.pem' }, isPublic: true },
  ...SERVICE_NAMES.map((name): Layout => ({
    kind: 'Secret',
    suffix: name,
    files: folder(name, [...CREDENTIAL, 'database-url']),
  })),
  { kind: 'Secret', suffix: 'backup', files: folder('backup', ['database-url']) },
  { kind: 'Secret', suffix: 'admin', files: { ...folder('admin', CREDENTIAL), 'admin.key': 'admin.key' } },
];

type Slot = Layout & { readonly name: string; readonly held: KubernetesObject | undefined };

export interface Outcome {
  readonly kind: Kind;
  readonly name: string;
  readonly written: boolean;
}

/** What `rootline init` keeps in a namespace. No release owns it, so it outlasts `helm uninstall`. */
export class InstallationObjects {
  readonly #api: KubernetesApi;
  readonly #slots: readonly Slot[];

  private constructor(api: KubernetesApi, slots: readonly Slot[]) {
    this.#api = api;
    this.#slots = slots;
  }

  static async read(api: KubernetesApi, prefix: string): Promise<InstallationObjects> {
    const slots: Slot[] = [];
    for (const layout of LAYOUTS) {
      const name = `${prefix}-${layout.suffix}`;
      const held = await api.get(layout.kind, name);
      if (held && !held.metadata.annotations?.[ROOT_ANNOTATION]) {
        throw new PkiError(
          'KUBERNETES_MISMATCH',
          `The ${layout.kind} ${name} was not written by \`rootline init\`, which will not replace it; rename it, or choose another name for this installation.`,
        );
      }
      slots.push({ ...layout, name, held });
    }
    return new InstallationObjects(api, slots);
  }

  /** One of them, if any shows that a CA was once published here. */
  get evidence(): string | undefined {
    const slot = this.#slots.find(({ held }) => held);
    return slot && `${slot.kind} ${slot.name}`;
  }

  assertRoot(fingerprint: string): void {
    const other = this.#slots.find(
      ({ held }) => held && held.metadata.annotations?.[ROOT_ANNOTATION] !== fingerprint,
    );
    if (!other) return;
    throw new PkiError(
      'KUBERNETES_MISMATCH',
      `The ${other.kind} ${other.name} belongs to another CA than the database does; correct the database's URL.`,
    );
  }

  async copyTo(dataDir: string): Promise<void> {
    for (const { files, held } of this.#slots.filter(({ isPublic }) => !isPublic)) {
      for (const [key, path] of Object.entries(files)) {
        const content = held?.data?.[key];
        if (content === undefined) continue;
        await mkdir(dirname(join(dataDir, path)), { recursive: true, mode: 0o700 });
        await writeFile(join(dataDir, path), Buffer.from(content, 'base64'), { mode: 0o600 });
      }
    }
  }

  /** Writes what differs. It fails if someone else has written an object since `read`. */
  async updateFrom(dataDir: string, fingerprint: string): Promise<Outcome[]> {
    const outcomes: Outcome[] = [];
    for (const { kind, name, files, held } of this.#slots) {
      const data = { ...held?.data };
      for (const [key, path] of Object.entries(files)) {
        const content = await readIfPresent(join(dataDir, path));
        if (content) data[key] = Buffer.from(content).toString(kind === 'Secret' ? 'base64' : 'utf8');
      }
      if (Object.keys(data).length === 0) continue;
      const written = !isDeepStrictEqual(data, held?.data);
      const metadata = held?.metadata ?? {
        name,
        labels: { 'app.kubernetes.io/managed-by': 'rootline-init' },
        annotations: { [ROOT_ANNOTATION]: fingerprint },
      };
      if (written) await this.#api.put(kind, { ...held, metadata, data });
      outcomes.push({ kind, name, written });
    }
    return outcomes;
  }
}
