import type { OutputFlags } from '../actions.ts';
import { printResult } from '../output.ts';
import { wholeProgram } from '../program.ts';
import { bashScript } from './bash.ts';
import type { SHELLS } from './command.ts';
import { fishScript } from './fish.ts';
import { outline } from './outline.ts';
import { zshScript } from './zsh.ts';

const WRITERS = { bash: bashScript, zsh: zshScript, fish: fishScript };

export async function printCompletion({ json }: OutputFlags, shell: (typeof SHELLS)[number]): Promise<void> {
  const script = WRITERS[shell](outline(await wholeProgram()));
  printResult(json, { shell, script }, script);
}
