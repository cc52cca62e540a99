import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readFile, rename } from 'node:fs/promises';
import { homedir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { codeOf, PkiError } from '@rootline/errors';

const POM = fileURLToPath(new URL('../../../../infra/kafka/pom.xml', import.meta.url));
const IS_CHECKOUT = import.meta.url.endsWith('.ts');
// An installed package may be read-only, and shared by several users.
export const CACHE = IS_CHECKOUT
  ? join(POM, '../../../.cache')
  : resolve(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'rootline');
const BUILD_CLASSPATH = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:build-classpath';
const DEADLINE_MS = 10 * 60_000;

const INSTALL = { java: 'Java 17 or later (Debian: default-jre-headless)', mvn: 'Maven (Debian: maven)' };

/** Resolves with what the tool printed. */
export async function runTool(
  tool: keyof typeof INSTALL,
  args: string[],
  { cwd, signal }: { cwd?: string; signal?: AbortSignal } = {},
): Promise<string> {
  try {
    const { stdout, stderr } = await promisify(execFile)(tool, args, { cwd, signal, timeout: DEADLINE_MS });
    return stdout + stderr;
  } catch (error) {
    signal?.throwIfAborted();
    const { stdout = '', stderr = '' } = error as { stdout?: string; stderr?: string };
    const said =
      /^.*(ERROR|Exception|Error).*$/m.exec(stdout + stderr)?.[0].slice(0, 300) ?? 'no reason given';
    const cause = codeOf(error) === 'ENOENT' ? 'is missing' : `failed (${said})`;
    throw new PkiError(
      'TOOL_MISSING',
      `\`${tool}\`, which the local Kafka needs, ${cause}; install ${INSTALL[tool]}, or set ROOTLINE_KAFKA_BROKERS.`,
    );
  }
}

/** Has Maven fetch the Kafka that `infra/kafka/pom.xml` names, once. */
export async function kafkaClasspath(signal?: AbortSignal): Promise<string> {
  const digest = createHash('sha256')
    .update(await readFile(POM))
    .digest('hex');
  const file = join(CACHE, `kafka-${digest.slice(0, 16)}.classpath`);
  const cached = existsSync(file) ? await readFile(file, 'utf8') : '';
  if (cached.split(delimiter).every((jar) => existsSync(jar))) return cached;

  const partial = `${file}.${process.pid}`;
  await mkdir(CACHE, { recursive: true });
  await runTool(
    'mvn',
    ['--batch-mode', '--quiet', '--file', POM, BUILD_CLASSPATH, `-Dmdep.outputFile=${partial}`],
    { signal },
  );
  await rename(partial, file);
  return readFile(file, 'utf8');
}
