import type { ServiceName } from '@rootline/contracts';
import { usageError } from '@rootline/platform/exit';
import { Argument, type Command } from 'commander';
import { ALL_SERVICES, loadServices } from '../services.ts';
import { addSettingFlags } from '../settings.ts';

const DICE_NODE = 'dice-node';

const EXAMPLES = `
Examples:
  rootline serve --data-dir /var/lib/rootline --acme-http01-port 5002
  rootline serve acme --config /etc/rootline/acme.yaml
  rootline serve dice-node --dice-root-file /run/cdi --dice-socket /run/dice.sock`;

export function addServeCommand(program: Command): void {
  addSettingFlags(program.command('serve'))
    .description('Run everything in one process, or the named services of a cluster.')
    .addArgument(
      new Argument('[service...]', 'the services to run, after `rootline init`').choices([
        ...ALL_SERVICES,
        DICE_NODE,
      ]),
    )
    .addHelpText('after', EXAMPLES)
    .action(async (names: (ServiceName | typeof DICE_NODE)[], _: unknown, command: Command) => {
      const flags = command.optsWithGlobals();
      if (names.length === 0) await (await import('./serve.ts')).serve(flags);
      else if (names.every((name) => name !== DICE_NODE))
        await (await import('@rootline/host')).runStandalone(await loadServices(names), flags);
      else if (names.length === 1) await (await import('@rootline/dice-node')).runDiceNode(flags);
      else throw usageError(`${DICE_NODE} runs on a device, in a process of its own`);
    });
}
