import { cpSync, mkdtempDisposableSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { CHECKOUT, run } from '../../support/child.ts';

// A rule passes everything when it has no project graph or no types, or when its pattern misses the files.
// So each family of rules is shown a fault, in a copy of the workspace.

const BOUNDARIES = '@nx(enforce-module-boundaries)';
const IMPORTS = 'eslint(no-restricted-imports)';
const GLOBALS = 'eslint(no-restricted-globals)';
const hook = (body: string) =>
  `import { useEffect } from 'react';\nexport function useProbe(text: string): void { ${body} }`;

const PROBES: [project: string, extension: string, source: string, rules: string[]][] = [
  ['apps/acme', 'ts', "import '@rootline/signing';", [BOUNDARIES]],
  ['apps/acme', 'ts', "import '../../ca/src/index.ts';", [BOUNDARIES]],
  ['libs/store', 'ts', "import '@rootline/acme';", [BOUNDARIES]],
  ['libs/tlog', 'ts', "import '@rootline/store';", [BOUNDARIES]],
  ['apps/acme', 'ts', "import '@rootline/x509';", []],
  ['apps/cli', 'ts', "import '@rootline/signing';", []],
  ['libs/x509', 'ts', "import 'node:fs';", [IMPORTS]],
  ['libs/x509', 'ts', "import 'node:fs/promises';", [IMPORTS]],
  ['libs/x509', 'ts', "import '@grpc/grpc-js';", [IMPORTS]],
  ['libs/x509', 'ts', 'export const { pid } = process;', [GLOBALS]],
  ['libs/x509', 'test.ts', "import 'node:fs';", []],
  ['apps/console', 'tsx', "import 'node:crypto';", [IMPORTS]],
  ['apps/console', 'tsx', "import '@rootline/audit';", [IMPORTS]],
  ['apps/console', 'tsx', "export * from '@rootline/contracts/api';", [IMPORTS]],
  ['apps/console', 'tsx', 'export const bytes = Buffer.alloc(1);', [GLOBALS]],
  ['apps/console', 'tsx', hook('if (text) useEffect(() => undefined);'), ['react-hooks(rules-of-hooks)']],
  ['apps/console', 'tsx', hook('useEffect(() => alert(text), []);'), ['react-hooks(exhaustive-deps)']],
  ['apps/console', 'tsx', "fetch('/');", ['typescript(no-floating-promises)']],
  ['apps/ca', 'ts', 'Promise.resolve();', ['typescript(no-floating-promises)']],
  ['apps/ca', 'ts', "export const n: number = JSON.parse('1');", ['typescript(no-unsafe-assignment)']],
  ['apps/ca', 'ts', 'export const n = Date.now() ?? 0;', ['typescript(no-unnecessary-condition)']],
  ['apps/ca', 'ts', 'export const home = process.env.HOME!;', ['typescript(no-non-null-assertion)']],
  ['apps/ca', 'ts', 'export function one() { return 1; }', ['typescript(explicit-function-return-type)']],
  ['apps/ca', 'ts', 'console.log(1);', ['eslint(no-console)']],
  ['apps/ca', 'ts', 'export const same = Date.now() == 1;', ['eslint(eqeqeq)']],
  ['apps/ca', 'ts', 'const _unused = 1;', ['eslint(no-unused-vars)']],
  ['apps/ca', 'js', 'undeclared();', ['eslint(no-undef)']],
  ['apps/ca', 'test.ts', "it.skip('waits');", ['tests(no-skip)']],
  ['apps/ca', 'test.ts', 'fc.assert(property);', ['tests(await-property)']],
];
const probes = PROBES.map(([project, extension, source, rules], index) => ({
  file: `${project}/src/probe-${index}.${extension}`,
  source,
  rules,
}));

let lint: Awaited<ReturnType<typeof run>>;

beforeAll(async () => {
  using copy = mkdtempDisposableSync(join(tmpdir(), 'rootline-lint-'));
  const settings = ['package.json', 'package-lock.json', 'nx.json', 'tsconfig.json', 'tsconfig.base.json'];
  for (const name of [...settings, 'oxlint.config.ts', 'scripts', 'apps', 'libs'])
    cpSync(join(CHECKOUT, name), join(copy.path, name), { recursive: true });
  // The workspace's own links are relative, so their copies lead to the copied projects.
  const [modules, copied] = [join(CHECKOUT, 'node_modules'), join(copy.path, 'node_modules')];
  cpSync(join(modules, '@rootline'), join(copied, '@rootline'), { recursive: true, verbatimSymlinks: true });
  for (const name of readdirSync(modules))
    if (name !== '@rootline') symlinkSync(join(modules, name), join(copied, name));
  const tool = (name: string, args: string[]) =>
    run(join(CHECKOUT, 'node_modules/.bin', name), args, { cwd: copy.path });

  expect(await tool('nx', ['show', 'projects'])).toMatchObject({ code: 0 });
  for (const { file, source } of probes) writeFileSync(join(copy.path, file), `${source}\n`);
  lint = await tool('oxlint', ['--format=json', ...probes.map(({ file }) => file)]);
});

it('fails', () => expect(lint.code, lint.stderr).toBe(1));

it.each(probes)('$file breaks $rules', ({ file, rules }) => {
  const diagnostics: { filename: string; code: string }[] = JSON.parse(lint.stdout).diagnostics;
  expect(diagnostics.filter(({ filename }) => filename === file).map(({ code }) => code)).toEqual(rules);
});
