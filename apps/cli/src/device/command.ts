import { type Command, Option } from 'commander';
import { setAction } from '../actions.ts';
import { onlineCommand } from '../connection/flags.ts';
import { addEnrollCommand } from './enroll/command.ts';

const DEVICE = ['<device>', 'its id or serial'] as const;

function withFacts(command: Command): Command {
  return command
    .option('--serial <serial>', 'as its vendor attests it')
    .option('--name <name>', 'a name for people')
    .option('--ek-hash <hash>', "SHA-256 of a TPM's endorsement key")
    .option('--dice-root <id>', 'the ID of its DICE root')
    .option('--format <format>', 'the only format in which it may prove its serial, such as apple')
    .option('--san <name...>', 'further names for its certificates, such as pump-7.example.com');
}

function addInventoryCommands(device: Command): void {
  const load = (): Promise<typeof import('./inventory.ts')> => import('./inventory.ts');
  setAction(
    onlineCommand(device, 'import', 'Approve the devices of a CSV file with a serial column, all or none.')
      .argument('<file>', 'as an MDM or a spreadsheet exports it')
      .option('--dry-run', 'say what would change, and change nothing'),
    ['device import laptops.csv --dry-run'],
    async () => (await import('./import.ts')).importFile,
  );
  setAction(
    onlineCommand(device, 'list', 'List devices.')
      .addOption(new Option('--state <state>', 'only these').choices(['pending', 'approved', 'blocked']))
      .option('--search <text>', 'part of a serial, name or id'),
    ['device list --state pending'],
    async () => (await load()).list,
  );
  setAction(
    onlineCommand(device, 'show', 'Show a device with its claims and certificates.').argument(...DEVICE),
    ['device show C02XL0GZJGH5'],
    async () => (await load()).show,
  );
  setAction(
    withFacts(onlineCommand(device, 'add', 'Add an approved device.')),
    ['device add --serial 0042 --san pump-42.example.com'],
    async () => (await load()).add,
  );
  setAction(
    withFacts(
      onlineCommand(device, 'update', 'Change a device. An empty value clears a member.').argument(...DEVICE),
    ),
    ["device update 0042 --name 'Pump 42' --format ''"],
    async () => (await load()).update,
  );
  setAction(
    onlineCommand(device, 'approve', 'Let a pending or blocked device enroll.').argument(...DEVICE),
    ['device approve C02XL0GZJGH5'],
    async () => (await load()).approve,
  );
  setAction(
    onlineCommand(device, 'block', 'Shut a device out, and revoke its certificates.').argument(...DEVICE),
    ['device block C02XL0GZJGH5'],
    async () => (await load()).block,
  );
}

function addTicketCommands(device: Command): void {
  const ticket = device.command('ticket').description('Manage one-time tickets.');
  const load = (): Promise<typeof import('./tickets.ts')> => import('./tickets.ts');
  setAction(
    onlineCommand(ticket, 'create', 'Create a ticket, and print its secret this once.')
      .addOption(
        new Option('--kind <kind>', "a token for EST or a CSR, or an Apple device's ClientIdentifier")
          .choices(['token', 'apple'])
          .default('token'),
      )
      .option('--device <device>', 'the id or serial of the only device that it is for')
      .option('--lifetime <duration>', 'how long it can be redeemed (default 1d)')
      .option('--out <file>', 'write the secret to a new file that only you can read, and do not print it'),
    ['device ticket create --device 0042 --out pump.token'],
    async () => (await load()).create,
  );
  setAction(
    onlineCommand(ticket, 'list', 'List tickets, without their secrets.'),
    ['device ticket list'],
    async () => (await load()).list,
  );
  setAction(
    onlineCommand(ticket, 'revoke', 'Revoke a ticket. A certificate that it gave stays valid.').argument(
      '<id>',
      'as the list shows it',
    ),
    ['device ticket revoke 3f9c2a71d04b8e65a1c07d52e6b0413a'],
    async () => (await load()).revoke,
  );
}

export function addDeviceCommand(program: Command): void {
  const device = program.command('device').description('Manage and enroll devices.');
  addInventoryCommands(device);
  addTicketCommands(device);
  addEnrollCommand(device);
}
