import { PkiError } from '@rootline/errors';
import { type DeadLetterReport, openBroker, replayDeadLetters } from '@rootline/events';
import { type Config, createLogger, loadConfig } from '@rootline/platform';
import { readEndpoints } from '../installation/endpoints.ts';
import { printResult } from '../output.ts';

/** The brokers are a setting, or else those of the server that runs in the data directory. */
async function configWithBrokers(flags: object): Promise<Config> {
  const { config } = loadConfig({ flags: { ...flags }, env: process.env });
  if (config.kafkaBrokers.length > 0) return config;
  const kafkaBrokers = (await readEndpoints(config.dataDir))?.kafka;
  if (kafkaBrokers === undefined) {
    throw new PkiError(
      'SETTING_INVALID',
      'No Kafka is known (without one, a server retries its dead letters when it starts); set ROOTLINE_KAFKA_BROKERS.',
    );
  }
  return loadConfig({ flags: { ...flags, kafkaBrokers }, env: process.env }).config;
}

// Anyone who can write to a topic chose these words, and they are about to reach a terminal.
const printable = (text = '-'): string => text.replace(/[^ -~]/g, '?').slice(0, 300);

export async function replay(flags: { json?: boolean; dryRun?: boolean }): Promise<void> {
  const config = await configWithBrokers(flags);
  const broker = await openBroker(config, createLogger(config.logLevel));
  const dryRun = flags.dryRun ?? false;
  const deadLetters: DeadLetterReport[] = [];
  await replayDeadLetters(broker, { dryRun, report: (letter) => deadLetters.push(letter) }).finally(() =>
    broker.close(),
  );

  const lines = deadLetters.map(({ topic, position, reason, replayable }) =>
    [topic, position, replayable ? reason : `not replayable: ${reason ?? ''}`]
      .map((text) => printable(text))
      .join('  '),
  );
  const replayed = dryRun ? 0 : deadLetters.filter(({ replayable }) => replayable).length;
  printResult(
    flags.json,
    { replayed, deadLetters },
    [...lines, `Dead letters: ${deadLetters.length}. Replayed: ${replayed}.`].join('\n'),
  );
}
