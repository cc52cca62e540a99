import { usageError } from '@rootline/platform/exit';
import { Command, type CommanderError } from 'commander';
import { COMMANDS, type Entry } from './commands.ts';

const ENTRIES = new Map<string, Entry>(Object.values(COMMANDS).flatMap((group) => Object.entries(group)));

const FIRST_STEPS = `
Examples:
  rootline serve
  rootline csr create --type ml-dsa-65 --key-out app.key app.example.com > app.csr
  rootline cert issue --csr app.csr > app.pem

Each command has help with examples, as in \`rootline cert issue --help\`.`;

function newRoot(): Command {
  return new Command('rootline')
    .description('A private PKI for the move to post-quantum cryptography.')
    .option('--json', 'print results and errors as JSON')
    .helpOption('-h, --help', 'show this help')
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: () => undefined })
    .exitOverride();
}

/** Lists every command, and can run none. Only here is `--version` ours: some commands have their own. */
async function overview(json: boolean): Promise<Command> {
  const { version } = (await import('../package.json', { with: { type: 'json' } })).default;
  const program = newRoot()
    .version(json ? JSON.stringify({ version }) : version, '-V, --version', 'show the version')
    .addHelpText('after', FIRST_STEPS);
  for (const [heading, group] of Object.entries(COMMANDS)) {
    program.commandsGroup(heading);
    for (const [name, { summary }] of Object.entries(group)) program.command(name).summary(summary);
  }
  return program.helpCommand('help [command...]', 'Show the help of a command.');
}

async function programOf(entries: Iterable<[string, Entry]>): Promise<Command> {
  const program = newRoot();
  for (const [, { summary, load }] of entries) {
    (await load())(program);
    program.commands.at(-1)?.summary(summary);
  }
  return program;
}

export function wholeProgram(): Promise<Command> {
  return programOf(ENTRIES);
}

/** A command and all below it, each before its subcommands. */
export function walk(command: Command): Command[] {
  return [command, ...command.commands.flatMap(walk)];
}

/** Such as `rootline cert issue`. */
export function pathOf(command: Command): string {
  return command.parent ? `${pathOf(command.parent)} ${command.name()}` : command.name();
}

const plainWords = (words: readonly string[]): string[] => words.filter((word) => !word.startsWith('-'));

/** Loads only the command that the words name, so that it starts quickly. */
export function programFor(words: readonly string[]): Promise<Command> {
  const [name = ''] = plainWords(words);
  const entry = ENTRIES.get(name);
  return entry ? programOf([[name, entry]]) : overview(words.includes('--json'));
}

/** `help cert issue` means `cert issue --help`. */
export function withoutHelpCommand(words: readonly string[]): readonly string[] {
  return plainWords(words)[0] === 'help' ? [...words.toSpliced(words.indexOf('help'), 1), '--help'] : words;
}

/** For a verb without its noun, as in `rootline revoke`. */
async function placesOf(verb: string): Promise<string[]> {
  const commands = walk(await wholeProgram()).filter((command) => command.name() === verb);
  return commands.map((command) => `\`${pathOf(command)}\``);
}

/** Says what was wrong, what may have been meant, and whose help to read. */
export async function explainUsage(
  { code, message }: CommanderError,
  program: Command,
  words: readonly string[],
): Promise<Error> {
  let command = program;
  for (const word of plainWords(words)) {
    const next = command.commands.find((one) => one.name() === word);
    if (!next) break;
    command = next;
  }
  let complaint = message.replace(/^error: /, '').replace('(Did you', '(did you');
  if (code === 'commander.unknownCommand' && command === program) {
    const places = await placesOf(plainWords(words)[0] ?? '');
    if (places.length > 0)
      complaint = `${complaint.split('\n')[0] ?? ''} (did you mean ${places.join(', ')}?)`;
  }
  return usageError(complaint, pathOf(command));
}
