import { mkdtempDisposable } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ClassArchive, kafkaClasspath, startLocalKafka } from '@rootline/events/local-kafka';
import { freePort } from '../support/ports.ts';
import { debianCommand, goProgram } from '../support/tools.ts';

export const POSTGRES_BIN = '/usr/lib/postgresql/15/bin';

export const grpcurlPath = () =>
  goProgram(join(import.meta.dirname, 'grpcurl'), 'github.com/fullstorydev/grpcurl/cmd/grpcurl');

/** Kafka's first clean stop archives its classes, which makes every later start cheaper. */
async function archiveKafkaClasses() {
  if (!(await ClassArchive.of(await kafkaClasspath())).isMissing) return;
  await using directory = await mkdtempDisposable(join(tmpdir(), 'rootline-kafka-'));
  const ports = { port: await freePort(), controllerPort: await freePort() };
  await (await startLocalKafka({ directory: directory.path, ...ports })).stop();
}

/** Once, before any worker starts a cluster. */
export async function setup() {
  await debianCommand('java', 'default-jre-headless');
  await debianCommand('mvn', 'maven');
  await debianCommand(join(POSTGRES_BIN, 'postgres'), 'postgresql-15');
  for (const command of ['kcat', 'jq', 'openssl']) await debianCommand(command);
  await archiveKafkaClasses();
}
