import { createHttpHandler, createLogger, Loop, Metrics } from '@rootline/platform';
import { stopped, stopSignal } from '@rootline/platform/exit';
import { type Cosigner, cosignerVerifiers, type WitnessedLogs } from '@rootline/tlog';
import { misuse } from '../actions.ts';
import { readInput } from '../input/files.ts';
import { printable, printResult, toJson } from '../output.ts';
import type { WitnessFlags } from './command.ts';
import { openWitnessDirectory } from './directory.ts';
import { assertListeningFlags, listenAs, readTls } from './listening.ts';
import { byOrigin, keyInFlag, keysInTrustFile } from './logs.ts';
import { witnessRoutes } from './routes.ts';
import { Witness } from './witness.ts';

const REREAD_MS = 2000;

/** Resolves after a clean shutdown. */
export async function runWitness(flags: WitnessFlags): Promise<void> {
  if (flags.trust === undefined && !flags.log) throw misuse('give --trust or --log: the logs to witness');
  if ([flags.trust, flags.tlsCert, flags.tlsKey].includes('-'))
    throw misuse('a witness reads its files again while it runs; name a file in place of "-"');
  assertListeningFlags(flags);
  const signal = stopSignal();
  const logs = await readLogs(flags);
  let tls = await readTls(flags);
  const telemetry = { logger: createLogger('info'), metrics: new Metrics() };
  const { logger, metrics } = telemetry;

  await using stack = new AsyncDisposableStack();
  const directory = stack.use(await openWitnessDirectory(flags.stateDir, flags.name));
  const witness = stack.adopt(new Witness(directory, logs, telemetry), (one) => one.settled());
  const { listener, url } = await listenAs(flags);
  stack.defer(() => listener.close());
  if (tls) listener.useCertificate(tls);
  listener.route(await createHttpHandler([witnessRoutes(witness, metrics)], telemetry));

  // A file that is broken or half written leaves the last good one in use.
  const reread = (name: string, step: () => Promise<void>): unknown =>
    stack.adopt(new Loop({ name, logger, intervalMs: REREAD_MS, step }), (loop) => loop.stop());
  reread('reading --trust', async () => {
    const next = await readLogs(flags);
    if (keysOf(next) !== keysOf(witness.logs))
      logger.info({ origins: [...next.keys()] }, 'the logs have changed');
    witness.logs = next;
  });
  reread('reading --tls-cert', async () => {
    const next = await readTls(flags);
    if (next && next.cert !== tls?.cert) listener.useCertificate((tls = next));
  });

  logger.info({ url, port: listener.port, origins: [...logs.keys()] }, 'ready');
  introduce(directory.cosigner, url, flags.json);
  logger.info({ signal: await stopped(signal) }, 'stopping');
}

async function readLogs({ trust, log = [] }: WitnessFlags): Promise<WitnessedLogs> {
  const trusted = trust === undefined ? [] : await readInput(trust, keysInTrustFile);
  return byOrigin([...trusted, ...log.map(keyInFlag)]);
}

const keysOf = (logs: WitnessedLogs): string =>
  [...logs.values()]
    .flat()
    .map(({ vkey }) => vkey)
    .join();

function introduce(cosigner: Cosigner, url: string, json: boolean | undefined): void {
  const { name } = cosigner;
  const verifierKeys = cosignerVerifiers(cosigner).map(({ vkey }) => vkey);
  const label =
    name
      .toLowerCase()
      .match(/[a-z\d]+/g)
      ?.join('-')
      .slice(0, 40) ?? 'witness';
  const text = [
    `# The witness ${printable(name)} is ready. For the configuration file of the log's operator:`,
    'logWitnesses:',
    `  ${toJson(label)}:`,
    `    url: ${toJson(url)}`,
    '    verifierKeys:',
    ...verifierKeys.map((vkey) => `      - ${toJson(vkey)}`),
  ];
  printResult(
    json,
    { name, url, verifierKeys, logWitnesses: { [label]: { url, verifierKeys } } },
    text.join('\n'),
  );
}
