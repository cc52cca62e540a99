import { mkdirSync, mkdtempSync, readdirSync, realpathSync, renameSync, rmSync } from 'node:fs';
import { chmodSync, existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { outputOf, spawn } from '../../cluster/commands.ts';
import { CHECKOUT, type Child } from '../../support/child.ts';
import { until } from '../../support/wait.ts';
import type { ApiServer } from '../../support/kubernetes-api.ts';

const AS_ROOT = process.getuid?.() === 0 ? ['env'] : ['sudo', '-n'];
const ACCOUNT = '/var/run/secrets/kubernetes.io/serviceaccount';
const IMAGE = '/opt/rootline';
const IMAGE_ENV = Object.fromEntries(
  [...readFileSync(join(CHECKOUT, 'infra/Dockerfile'), 'utf8').matchAll(/^ENV (\w+)=(.*)$/gm)].map(
    ([, name, value]) => [name, value!.replace('$PATH', '/usr/bin')],
  ),
);

/** What a pod finds on its node. */
export interface Node {
  readonly home: string;
  readonly api: ApiServer;
  /** Stands for the image: an npm project in which Rootline is installed. */
  readonly image: string;
  /** The text of /etc/hosts, which is all the DNS there is. */
  readonly hosts: string;
}

export function claimDirectory(home: string, claim: string) {
  const directory = join(home, 'claims', claim);
  mkdirSync(directory, { recursive: true });
  return directory;
}

/**
 * Runs a pod's one container as a process, as the kubelet would: with its user, its variables, and a read-only
 * root that holds the system's programs, the package and the pod's volumes, and nothing else. It needs root.
 */
export class Pod {
  readonly template: any;
  readonly container: any;
  child!: Child;
  readonly #node: Node;
  readonly #directory: string;
  readonly #projections: (() => Promise<void>)[] = [];

  private constructor(template: any, node: Node) {
    this.template = template;
    [this.container] = template.spec.containers;
    this.#node = node;
    this.#directory = mkdtempSync(join(node.home, 'pod-'));
  }

  static async start(template: any, node: Node) {
    const pod = new Pod(template, node);
    await pod.#prepare();
    pod.child = pod.exec(pod.container.command ?? ['rootline', ...pod.container.args]);
    return pod;
  }

  get env(): Record<string, string> {
    const own = this.container.env.map(({ name, value, valueFrom }: any) => {
      const reference = valueFrom?.secretKeyRef;
      return [name, reference ? this.#node.api.filesOf('Secret', reference.name)[reference.key] : value];
    });
    return { ...IMAGE_ENV, ...this.#node.api.env, ...Object.fromEntries(own) };
  }

  /** Pods share the machine's loopback, so the test's values give each service an address of its own there. */
  addressOf(portName: string) {
    const { containerPort } = this.container.ports.find(({ name }: any) => name === portName);
    return { host: this.env.ROOTLINE_HOST!, port: containerPort as number };
  }

  exec(command: string[]) {
    const { runAsUser, runAsGroup, fsGroup } = this.template.spec.securityContext;
    const script = `mount --bind root root; mount --all --fstab fstab; mount -o remount,bind,ro root; exec chroot root "$@"`;
    return spawn(
      [
        ...[...AS_ROOT, 'unshare', '--mount', 'sh', '-ec', script, 'pod'],
        ...['/usr/bin/setpriv', `--reuid=${runAsUser}`, `--regid=${runAsGroup}`, `--groups=${fsGroup}`],
        ...['--no-new-privs', '--bounding-set=-all', '--pdeathsig=KILL'],
        ...['/usr/bin/env', '-i', ...Object.entries(this.env).map((pair) => pair.join('=')), ...command],
      ],
      { cwd: this.#directory },
    );
  }

  async passes({ httpGet, exec }: any) {
    if (exec) return (await this.exec(exec.command).exited) === 0;
    const { host, port } = this.addressOf(httpGet.port);
    const response = await fetch(`http://${host}:${port}${httpGet.path}`, {
      signal: AbortSignal.timeout(30_000),
    });
    await response.arrayBuffer();
    return response.ok;
  }

  async untilReady() {
    const isSettled = () => !this.child.isRunning || this.passes(this.container.readinessProbe);
    const settled = await until('the pod is ready', isSettled, 180_000).catch(() => false);
    if (!settled || !this.child.isRunning)
      throw new Error(`"${this.container.args.join(' ')}" is not ready:\n${this.child.stderr.slice(-3000)}`);
  }

  /** Brings the mounted Secrets and ConfigMaps up to date. */
  async sync() {
    for (const project of this.#projections) await project();
  }

  async #prepare() {
    const { volumes, automountServiceAccountToken, securityContext } = this.template.spec;
    const root = join(this.#directory, 'root');
    const fstab: string[] = [];
    const mount = (source: string, target: string, type: string, options: string) => {
      mkdirSync(dirname(join(root, target)), { recursive: true });
      if (source.startsWith('/dev/')) writeFileSync(join(root, target), '');
      else mkdirSync(join(root, target), { recursive: true });
      fstab.push(`${source} ${join(root, target)} ${type} ${options}\n`);
    };
    for (const path of ['/usr', '/bin', '/lib', '/lib64'].filter(existsSync))
      mount(realpathSync(path), path, 'none', 'bind,ro');
    mount(this.#node.image, IMAGE, 'none', 'bind,ro');
    mount('/dev/null', '/dev/null', 'none', 'bind');
    mount('proc', '/proc', 'proc', 'defaults');

    if (automountServiceAccountToken !== false)
      mount(
        this.#projection(() => this.#node.api.accountFiles, 0o440),
        ACCOUNT,
        'none',
        'bind,ro',
      );
    for (const { name, mountPath, readOnly } of this.container.volumeMounts) {
      const { emptyDir, secret, configMap, persistentVolumeClaim } = volumes.find(
        (one: any) => one.name === name,
      );
      if (emptyDir) {
        const size = emptyDir.sizeLimit?.replace('i', '') ?? '1G';
        mount('tmpfs', mountPath, 'tmpfs', `size=${size},mode=3777,gid=${securityContext.fsGroup}`);
      } else if (persistentVolumeClaim) {
        const directory = claimDirectory(this.#node.home, persistentVolumeClaim.claimName);
        await this.#giveToGroup(directory);
        chmodSync(directory, 0o770);
        mount(directory, mountPath, 'none', readOnly ? 'bind,ro' : 'bind');
      } else {
        const { secretName, name: configMapName, items, defaultMode = 0o644 } = secret ?? configMap;
        const files = () => {
          const all = this.#node.api.filesOf(secret ? 'Secret' : 'ConfigMap', secretName ?? configMapName);
          return items ? Object.fromEntries(items.map(({ key, path }: any) => [path, all[key]])) : all;
        };
        mount(this.#projection(files, defaultMode), mountPath, 'none', 'bind,ro');
      }
    }
    await this.sync();
    writeFileSync(join(root, 'etc/hosts'), this.#node.hosts);
    writeFileSync(join(root, 'etc/nsswitch.conf'), 'hosts: files\n');
    writeFileSync(join(this.#directory, 'fstab'), fstab.join(''));
  }

  /** The kubelet's layout: each name is a link through `..data`, which is swapped to change all at once. */
  #projection(read: () => Record<string, string>, mode: number) {
    const volume = mkdtempSync(join(this.#directory, 'volume-'));
    chmodSync(volume, 0o755);
    this.#projections.push(async () => {
      const old = readdirSync(volume).filter((name) => name.startsWith('..version'));
      const version = mkdtempSync(join(volume, '..version-'));
      chmodSync(version, 0o755);
      for (const [name, content] of Object.entries(read()))
        writeFileSync(join(version, name), content, { mode });
      await this.#giveToGroup(version);
      symlinkSync(basename(version), join(volume, '..next'));
      renameSync(join(volume, '..next'), join(volume, '..data'));
      for (const name of readdirSync(version))
        if (!existsSync(join(volume, name))) symlinkSync(join('..data', name), join(volume, name));
      for (const name of old) rmSync(join(volume, name), { recursive: true });
    });
    return volume;
  }

  #giveToGroup(path: string) {
    const [command, ...args] = [
      ...AS_ROOT,
      'chgrp',
      '-R',
      String(this.template.spec.securityContext.fsGroup),
      path,
    ];
    return outputOf(command!, args);
  }
}
