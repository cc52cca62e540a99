import type { Argument, Command, Option } from 'commander';
import { pathOf, walk } from '../program.ts';
import { CHOICES } from './choices.ts';

/** What can stand in a place. An empty list means free text. */
export type Values = 'files' | 'directories' | readonly string[];

export interface Word {
  readonly name: string;
  readonly description: string;
}

export interface Flag extends Word {
  /** Undefined for a flag that takes no value. */
  readonly values: Values | undefined;
}

/** All that a shell needs to know of one command. */
export interface Outline {
  readonly path: string;
  readonly commands: readonly Word[];
  readonly flags: readonly Flag[];
  /** Of its first argument. No command has a later one of another kind. */
  readonly operands: Values;
}

const FILES = ['file', 'path', 'program', 'bundle', 'layer', 'chain', 'signature'];

/** `term` is written as in the help, such as `--csr <file>`. */
function valuesOf(path: string, term: string, { argChoices }: Option | Argument): Values {
  const single = term.replace('...', '');
  const listed = CHOICES.find(
    ([command, one]) => one === single && `${path} `.startsWith(`rootline ${command} `.replace('  ', ' ')),
  );
  const placeholder = /<(.*)>/.exec(single)?.[1] ?? '';
  if (placeholder === 'directory') return 'directories';
  return argChoices ?? listed?.[2] ?? (FILES.includes(placeholder) ? 'files' : []);
}

const firstSentence = (text: string): string => text.replace(/(\. | \[ROOTLINE_).*/s, '').replace(/\.$/, '');

function flagsOf(command: Command, path: string): Flag[] {
  const help = command.createHelp();
  return [...help.visibleOptions(command), ...help.visibleGlobalOptions(command)].map((option) => ({
    name: option.long ?? '',
    description: firstSentence(option.description),
    values: option.required ? valuesOf(path, option.flags, option) : undefined,
  }));
}

export function outline(program: Command): Outline[] {
  return walk(program).map((command) => {
    const path = pathOf(command);
    const [operand] = command.registeredArguments;
    const version = { name: '--version', description: 'show the version', values: undefined };
    return {
      path,
      commands: command.commands.map((one) => ({
        name: one.name(),
        description: firstSentence(one.summary() || one.description()),
      })),
      flags: [...flagsOf(command, path), ...(command === program ? [version] : [])],
      operands: operand ? valuesOf(path, `<${operand.name()}>`, operand) : [],
    };
  });
}

/** For bash and zsh. */
export const quote = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;
