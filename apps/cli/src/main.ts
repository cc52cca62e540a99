import { EXIT, runMain } from '@rootline/platform/exit';
import { CommanderError } from 'commander';
import { explainUsage, programFor, withoutHelpCommand } from './program.ts';

await runMain(async () => {
  const words = withoutHelpCommand(process.argv.slice(2));
  const program = await programFor(words);
  try {
    await program.parseAsync(words, { from: 'user' });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    // The help or the version was asked for, and has been printed.
    if (error.exitCode === 0) return;
    if (error.code !== 'commander.help') throw await explainUsage(error, program, words);
    process.exitCode = EXIT.usage;
  }
});
