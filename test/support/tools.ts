import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { copyFile, mkdir, mkdtemp, readdir, readFile, rename, rm } from 'node:fs/promises';
import { basename, delimiter, dirname, join, resolve } from 'node:path';
import { CHECKOUT, run } from './child.ts';

// Installs the outside tools that suites need. Any number of processes may call these at once.

const CACHE = join(CHECKOUT, '.cache/tools');
const COPY_DEPENDENCIES = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies';

const isOnPath = (command: string) =>
  (process.env.PATH ?? '').split(delimiter).some((directory) => existsSync(resolve(directory, command)));

/** Neither apt nor Maven may run twice at once. The kernel frees the lock of a process that is killed. */
async function runAlone(lock: string, command: string[], cwd?: string) {
  if (!isOnPath('flock')) throw new Error('flock is missing; install util-linux');
  await mkdir(CACHE, { recursive: true });
  const { code, stdout, stderr } = await run('flock', [join(CACHE, `${lock}.lock`), ...command], { cwd });
  return { succeeded: code === 0, output: (stdout + stderr).trim().slice(-2000) };
}

/** Runs apt-get on fresh package lists. */
async function aptGet(remedy: string, args: string[], cwd?: string) {
  const isRoot = process.getuid?.() === 0;
  if (!isOnPath('apt-get') || !(isRoot || isOnPath('sudo'))) throw new Error(remedy);
  const command = [
    ...(isRoot ? [] : ['sudo', '-n']),
    // Offline, systemctl starts none of a package's units.
    ...['env', 'SYSTEMD_OFFLINE=1', 'DEBIAN_FRONTEND=noninteractive'],
    ...['apt-get', '-qq', '-o', 'DPkg::Lock::Timeout=300'],
  ];
  // One broken source fails the update, although the package may come from another.
  await runAlone('apt', [...command, 'update']);
  return runAlone('apt', [...command, ...args], cwd);
}

const remedyFor = (command: string, debianPackage: string) =>
  `${command} is missing; install it with "apt-get install ${debianPackage}" as root`;

/** Makes sure that `command`, a name on the PATH or a full path, exists, installing its Debian package if not. */
export async function debianCommand(command: string, debianPackage = command) {
  if (isOnPath(command)) return;
  const remedy = remedyFor(command, debianPackage);
  const { output } = await aptGet(remedy, ['install', '--yes', '--no-install-recommends', debianPackage]);
  if (!isOnPath(command)) throw new Error(`${remedy}. Installing it here failed:\n${output}`);
}

/**
 * Gives the path of a server's program, from its Debian package if it is not on the PATH. The package
 * is only unpacked, since installing it would enable a service that listens on every address.
 */
export async function debianServer(command: string) {
  if (isOnPath(command)) return command;
  const directory = await cached(command, [], async (staging) => {
    const remedy = remedyFor(command, command);
    const { succeeded, output } = await aptGet(remedy, ['download', command], staging);
    if (!succeeded) throw new Error(`${remedy}. Downloading it here failed:\n${output}`);
    const { code, stderr } = await run('dpkg-deb', ['--extract', ...(await readdir(staging)), '.'], {
      cwd: staging,
    });
    if (code !== 0) throw new Error(`could not unpack ${command}:\n${stderr}`);
  });
  return join(directory, 'usr/bin', command);
}

/** A directory that is filled once for each content of `inputs`, and appears whole or not at all. */
export async function cached(name: string, inputs: string[], fill: (directory: string) => Promise<void>) {
  const hash = createHash('sha256');
  for (const input of inputs) hash.update(await readFile(input));
  const directory = join(CACHE, `${name}-${hash.digest('hex').slice(0, 16)}`);
  if (existsSync(directory)) return directory;

  await mkdir(CACHE, { recursive: true });
  const staging = await mkdtemp(`${directory}.partial-`);
  try {
    await fill(staging);
    await rename(staging, directory);
  } catch (error) {
    // Another process may have finished first.
    if (!existsSync(directory)) throw error;
  } finally {
    await rm(staging, { recursive: true, force: true });
  }
  return directory;
}

/** The dependencies of a pom, as an argument for `java -cp`. Installs a JDK too. */
export async function mavenClasspath(pom: string) {
  await debianCommand('javac', 'default-jdk-headless');
  const directory = await cached(basename(dirname(pom)), [pom], async (staging) => {
    await debianCommand('mvn', 'maven');
    // Maven writes beside the pom, so it is given a copy.
    await copyFile(pom, join(staging, 'pom.xml'));
    const command = ['mvn', '--batch-mode', '--quiet', COPY_DEPENDENCIES, '-DoutputDirectory=jars'];
    const { succeeded, output } = await runAlone('maven', command, staging);
    if (!succeeded) throw new Error(`Maven could not fetch the dependencies of ${pom}:\n${output}`);
  });
  return join(directory, 'jars/*');
}

/** Builds a main package of the module in `moduleDirectory`, or of one it requires, and gives its path. */
export async function goProgram(moduleDirectory: string, mainPackage = '.') {
  const name = basename(mainPackage === '.' ? moduleDirectory : mainPackage);
  const sources = (await readdir(moduleDirectory, { recursive: true }))
    .filter((file) => /(\.go|go\.mod|go\.sum)$/.test(file))
    .sort()
    .map((file) => join(moduleDirectory, file));

  const directory = await cached(name, sources, async (staging) => {
    // Debian's Go is older than our modules need.
    if (!isOnPath('go'))
      throw new Error(`go is missing; install the version that ${join(moduleDirectory, 'go.mod')} names`);
    const command = ['go', 'build', '-buildvcs=false', '-o', join(staging, name), mainPackage];
    const { succeeded, output } = await runAlone('go', command, moduleDirectory);
    if (!succeeded) throw new Error(`Go could not build ${name}:\n${output}`);
  });
  return join(directory, name);
}
