import { execFileSync, spawnSync } from 'node:child_process';
import type { Command } from 'commander';
import { describe, expect, it, vi } from 'vitest';
import { COMMANDS } from './commands.ts';
import { explainUsage, pathOf, programFor, walk, wholeProgram, withoutHelpCommand } from './program.ts';

// Every command's code comes to this library sooner or later.
vi.mock('@rootline/codec', () => {
  throw new Error("a command's code was loaded for its help");
});

const whole = await wholeProgram();
const leaves = walk(whole).filter(({ commands }) => commands.length === 0);

function helpOf(command: Command) {
  let help = '';
  command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
  return help;
}

/** Each `rootline` of an example's pipeline, without redirections and quotes. */
function examplesIn(help: string) {
  const lines = help.split(/^Examples?:$/m)[1]?.match(/(?<=^ {2}|\| )rootline [^<>|\n]+/gm) ?? [];
  return lines.map((line) =>
    line
      .match(/'[^']*'|"[^"]*"|\S+/g)!
      .slice(1)
      .map((word) => word.replace(/^(['"])(.*)\1$/, '$2')),
  );
}

/** Parses as `main.ts` does, and resolves with the command that would run. */
async function parse(given: string[]) {
  const words = withoutHelpCommand(given);
  const program = await programFor(words);
  let result = '';
  for (const command of walk(program)) {
    command.configureOutput({ writeOut: (text) => (result += text) });
    if (command.commands.length === 0) command.action(() => void (result = pathOf(command)));
  }
  try {
    program.parse(words, { from: 'user' });
  } catch (error: any) {
    if (error.exitCode !== 0) throw await explainUsage(error, program, words);
  }
  return result;
}

describe.each(leaves.map((leaf) => [pathOf(leaf), leaf] as const))('%s', (path, leaf) => {
  it('has examples, which parse', async () => {
    expect(await Promise.all(examplesIn(helpOf(leaf)).map(parse))).toContain(path);
  });

  it('keeps to the grammar', () => {
    expect(path).toMatch(/^rootline( [a-z]+(-[a-z]+)*){1,3}$/);
    expect(leaf.description()).toMatch(/^[A-Z].*\.$/);
    for (const { description } of leaf.registeredArguments) expect(description).not.toBe('');
    for (const { flags, description } of leaf.options) {
      expect(flags).toMatch(/^--[a-z\d]+(-[a-z\d]+)*( <\S+>)?$/);
      // It would show in the process list and the shell's history.
      expect(flags).not.toMatch(/-(passphrase|password|pin|secret|token|api-key) </);
      expect(description, flags).not.toBe('');
    }
  });
});

describe('the top level', () => {
  it('lists each command under its heading, with examples that parse', async () => {
    const help = await parse(['--help']);
    const names = whole.commands.map((command) => command.name());
    expect(names).toEqual(Object.values(COMMANDS).flatMap(Object.keys));
    for (const [heading, group] of Object.entries(COMMANDS))
      expect(help).toMatch(new RegExp([heading, ...Object.keys(group)].join('[^]*?\\n  ')));
    expect(await Promise.all(examplesIn(help).map(parse))).toContain('rootline cert issue');
  });

  it('has a version, and leaves a command its own --version', async () => {
    expect(await parse(['--version'])).toMatch(/^\d+\.\d+\.\d+\n$/);
    expect(JSON.parse(await parse(['--version', '--json'])).version).toMatch(/^\d+\./);
    expect(await parse('signing key show k --version 2'.split(' '))).toBe('rootline signing key show');
  });

  it('takes `help COMMAND...`', async () => {
    expect(await parse(['help', 'cert', 'issue'])).toMatch(/^Usage: rootline cert issue /);
  });

  it.each([
    ['certs list', "unknown command 'certs' (did you mean cert?); see `rootline --help`."],
    ['cert isue', "unknown command 'isue' (did you mean issue?); see `rootline cert --help`."],
    ['issue', "unknown command 'issue' (did you mean `rootline cert issue`?); see `rootline --help`."],
    ['cert list --al', "unknown option '--al' (did you mean --all?); see `rootline cert list --help`."],
    ['constructor', "unknown command 'constructor'; see `rootline --help`."],
  ])('explains `%s`', async (line, message) => {
    await expect(parse(line.split(' '))).rejects.toMatchObject({ code: 'USAGE', message });
  });

  it.each(['--help', 'cert issue --help'])('loads no package but the parser for `%s`', (line) => {
    const hook = `import { registerHooks } from 'node:module';
      registerHooks({ load: (url, context, next) => (console.error(url), next(url, context)) });`;
    const args = [
      '--import',
      `data:text/javascript,${encodeURIComponent(hook)}`,
      'main.ts',
      ...line.split(' '),
    ];
    const loaded = execFileSync('sh', ['-c', '"$@" 2>&1 >/dev/null', 'sh', process.execPath, ...args], {
      cwd: import.meta.dirname,
      encoding: 'utf8',
    });
    const packages = new Set(loaded.match(/(node_modules|libs)\/[^/]+(?=\/(?!.*node_modules))/g));
    expect([...packages].sort()).toEqual(['libs/errors', 'libs/platform', 'node_modules/commander']);
  });
});

it.each([
  ['a full disk', '>/dev/full', /^rootline: .*no space left.*\n1\n$/],
  ['a reader that has gone', '| true', /^0\n$/],
])('prints no stack for %s', (_, redirection, stderr) => {
  const script = `{ "$0" main.ts --help; echo $? >&2; } ${redirection}`;
  const options = { cwd: import.meta.dirname, encoding: 'utf8' } as const;
  expect(spawnSync('sh', ['-c', script, process.execPath], options).stderr).toMatch(stderr);
});
