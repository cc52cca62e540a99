import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempDisposableSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { pathOf, walk, wholeProgram } from '../program.ts';
import { bashScript } from './bash.ts';
import { CHOICES } from './choices.ts';
import { outline } from './outline.ts';

const program = await wholeProgram();

it('completes in an interactive bash', () => {
  const cases = {
    'comp\t': 'completion',
    'completion z\t': 'completion|zsh',
    '--json signing acc\tcr\t': '--json|signing|account|create',
    '--ver\t': '--version',
    'cert issue --idem\t': 'cert|issue|--idempotency-key',
    'cert issue --js\t': 'cert|issue|--json',
    'cert revoke --reason keyC\t': 'cert|revoke|--reason|keyCompromise',
    'cert revoke --reason=keyC\t': 'cert|revoke|--reason=keyCompromise',
    'cert list --form=classic --status r\t': 'cert|list|--form=classic|--status|revoked',
    'cert issue --csr my\t': 'cert|issue|--csr|my request.csr',
    'cert inspect --json my\t': 'cert|inspect|--json|my request.csr',
    'cert list --data-dir m\t': 'cert|list|--data-dir|more/',
    'cert list --owner my\t': 'cert|list|--owner|my',
    'serve --data-dir signing tra\t': 'serve|--data-dir|signing|transparency-log',
    'dice chain --format c\t': 'dice|chain|--format|cose',
    'signing payload sign --format j\t': 'signing|payload|sign|--format|jws',
  };
  using home = mkdtempDisposableSync(join(tmpdir(), 'rootline-test-'));
  mkdirSync(join(home.path, 'more'));
  writeFileSync(join(home.path, 'my request.csr'), '');
  const stub = 'rootline() { local IFS="|"; echo "$*"; }';
  writeFileSync(join(home.path, 'rc'), `${bashScript(outline(program))}\n${stub}\n`);
  // In a session of its own, so that it leaves the terminal of whoever runs the tests alone.
  const options = { cwd: home.path, detached: true, encoding: 'utf8' } as const;
  const { stdout } = spawnSync('bash', ['--rcfile', 'rc', '-i'], {
    ...options,
    env: { PATH: process.env.PATH, HOME: home.path, TERM: 'dumb' },
    input: Object.keys(cases)
      .map((typed) => `rootline ${typed}\n`)
      .join(''),
  });
  expect(stdout.trimEnd().split('\n').slice(-Object.keys(cases).length)).toEqual(Object.values(cases));
});

it.each(CHOICES)('offers choices below `%s` for a %s that exists', (command, term, values) => {
  const terms = walk(program)
    .filter((one) => pathOf(one).startsWith(`rootline ${command}`))
    .flatMap(({ options, registeredArguments }) => [
      ...options.map(({ flags }) => flags),
      ...registeredArguments.map((argument) => `<${argument.name()}>`),
    ]);
  expect(terms).toContain(term);
  // The scripts put them between spaces, unquoted.
  for (const value of values) expect(value).toMatch(/^[\w-]+$/);
});
