import { createInterface } from 'node:readline';
import { misuse } from '../actions.ts';
import { readSecret } from '../input/files.ts';

/** Readline turns the terminal's echo off, and has no output to echo to itself. */
function askHidden(question: string): Promise<string> {
  const reader = createInterface({ input: process.stdin, terminal: true, historySize: 0 });
  process.stderr.write(question);
  return new Promise<string>((resolve) => {
    reader.once('line', resolve).once('close', () => resolve(''));
    reader.once('SIGINT', () => process.kill(process.pid, 'SIGINT'));
  }).finally(() => {
    reader.close();
    process.stderr.write('\n');
  });
}

export async function askForBearer(): Promise<string> {
  if (!process.stdin.isTTY)
    return readSecret('--api-key-file', '-', 'the API key or token on standard input');
  const answer = (await askHidden('API key or token (not shown): ')).trim();
  if (answer === '')
    throw misuse('no credential was given; an administrator makes one with `rootline api-key create`');
  return answer;
}
