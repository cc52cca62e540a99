import { Argument, type Command } from 'commander';
import { setAction } from '../actions.ts';

export const SHELLS = ['bash', 'zsh', 'fish'] as const;

export function addCompletionCommand(program: Command): void {
  setAction(
    program
      .command('completion')
      .description('Print the completion script of a shell. Write it again after an upgrade.')
      .addArgument(new Argument('<shell>', 'the shell').choices(SHELLS)),
    [
      'completion bash > ~/.local/share/bash-completion/completions/rootline',
      'completion zsh > "${fpath[1]}/_rootline"',
      'completion fish > ~/.config/fish/completions/rootline.fish',
    ],
    async () => (await import('./print.ts')).printCompletion,
  );
}
