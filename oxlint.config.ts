import { defineConfig } from 'oxlint';
import { JAVASCRIPT, TYPE_AWARE, TYPESCRIPT } from './scripts/lint/rules.ts';

const TESTS = ['**/*.test.ts', 'test/**'];
const FORMATS = 'errors codec crypto hybrid x509 tlog signatures dice attestation verify contracts'.split(
  ' ',
);
const libraries = ['type:format', 'type:runtime'];

/** Oxlint's patterns have no lookahead, so this refuses everything and then names the exceptions. */
const allBut = (allowed: string[], message: string) => ({
  group: ['**', ...['./**', '../**', ...allowed].map((pattern) => `!${pattern}`)],
  message,
});
const withSubpaths = (name: string) => [name, `${name}/**`];

export default defineConfig({
  ignorePatterns: ['**/generated/', '.rootline/', '.nx/', '.cache', 'apps/console/dist/', 'dist/'],
  options: { typeAware: true, denyWarnings: true, reportUnusedDisableDirectives: 'error' },
  plugins: ['typescript', 'react'],
  jsPlugins: ['@nx/oxlint/boundaries-plugin', './scripts/lint/test-rules.js'],
  categories: { correctness: 'off' },
  env: { builtin: true },
  globals: { process: 'readonly', console: 'readonly' },
  rules: {
    ...JAVASCRIPT,
    ...TYPESCRIPT,
    eqeqeq: 'error',
    // Without options, Oxlint would overlook names that begin with an underscore.
    'no-unused-vars': ['error', { args: 'after-used' }],
    'typescript/ban-ts-comment': ['error', { minimumDescriptionLength: 10 }],
    '@nx/enforce-module-boundaries': [
      'error',
      {
        // The CLI loads what a command needs only when it runs, so that it starts quickly.
        checkDynamicDependenciesExceptions: ['@rootline/.*'],
        // A file of the same project, chosen by the platform; and the scripts, which are no project.
        allow: ['#backend', '^(\\.\\./)+scripts/'],
        depConstraints: [
          { sourceTag: 'type:format', onlyDependOnLibsWithTags: ['type:format'] },
          { sourceTag: 'type:runtime', onlyDependOnLibsWithTags: libraries },
          { sourceTag: 'type:service', onlyDependOnLibsWithTags: libraries },
          { sourceTag: 'type:cli', onlyDependOnLibsWithTags: [...libraries, 'type:service'] },
          { sourceTag: 'type:test', onlyDependOnLibsWithTags: libraries },
        ],
      },
    ],
  },
  overrides: [
    // These feed the parsers themselves, wherever they lie.
    {
      files: ['test/fuzz/targets/*.ts', 'test/e2e/embedded/limits/table.ts'],
      rules: { '@nx/enforce-module-boundaries': 'off' },
    },
    { files: ['**/*.{js,mjs,cjs}'], rules: { 'no-undef': 'error', 'no-redeclare': 'error' } },
    {
      files: ['{apps,libs}/*/src/**/*.{ts,tsx}', 'apps/console/server/*.ts', 'examples/**/*.ts'],
      excludeFiles: TESTS,
      rules: {
        ...TYPE_AWARE,
        'no-console': 'error',
        'typescript/explicit-function-return-type': ['error', { allowExpressions: true }],
        'typescript/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
        'typescript/restrict-plus-operands': [
          'error',
          {
            allowAny: false,
            allowBoolean: false,
            allowNullish: false,
            allowNumberAndString: false,
            allowRegExp: false,
          },
        ],
        'typescript/restrict-template-expressions': ['error', { allowNumber: true }],
        'typescript/return-await': ['error', 'error-handling-correctness-only'],
      },
    },
    {
      files: FORMATS.map((name) => `libs/${name}/src/**`),
      excludeFiles: TESTS,
      rules: {
        'no-restricted-globals': ['error', 'process', 'fetch'],
        'no-restricted-imports': [
          'error',
          {
            patterns: [
              allBut(
                [
                  '#backend',
                  'node:crypto',
                  '@rootline/**',
                  '@noble/**',
                  ...withSubpaths('@bufbuild/protobuf'),
                  'cbor-x/**',
                  'zod',
                ],
                'Format libraries do no I/O.',
              ),
            ],
          },
        ],
      },
    },
    {
      files: ['apps/console/src/**/*.{ts,tsx}'],
      excludeFiles: TESTS,
      rules: {
        'react/rules-of-hooks': 'error',
        'react/exhaustive-deps': 'error',
        'no-restricted-globals': ['error', 'process', 'Buffer'],
        'no-restricted-imports': [
          'error',
          {
            paths: [{ name: '@rootline/contracts/api', allowTypeImports: true, message: 'Use `call`.' }],
            patterns: [
              allBut(
                [
                  ...['react', 'react-dom', 'wouter', ...FORMATS.map((name) => `@rootline/${name}`)].flatMap(
                    withSubpaths,
                  ),
                  '@rootline/audit/reading',
                  '@noble/**',
                ],
                'The browser gets only format libraries.',
              ),
            ],
          },
        ],
      },
    },
    {
      files: TESTS,
      rules: {
        'typescript/no-non-null-assertion': 'off',
        'typescript/no-explicit-any': 'off',
        'tests/no-skip': 'error',
        'tests/await-property': 'error',
      },
    },
  ],
});
