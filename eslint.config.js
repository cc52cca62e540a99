import js from '@eslint/js';
import nx from '@nx/eslint-plugin';
import { defineConfig } from 'eslint/config';
import reactHooks from 'eslint-plugin-react-hooks';
import typescript from 'typescript-eslint';

const TESTS = ['**/*.test.ts', 'test/**'];
const FORMATS = 'errors codec crypto hybrid x509 tlog signatures dice attestation contracts'.split(' ');
const FORMAT_LIBRARIES = FORMATS.map((name) => `libs/${name}/src/**`);
const libraries = ['type:format', 'type:runtime'];

export default defineConfig(
  { ignores: ['**/generated/', '.rootline/', '.nx/', '.cache/', 'apps/console/dist/'] },
  js.configs.recommended,
  typescript.configs.strict,
  {
    plugins: { '@nx': nx },
    languageOptions: { globals: { process: 'readonly', console: 'readonly' } },
    rules: {
      eqeqeq: 'error',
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
  },
  {
    files: ['{apps,libs}/*/src/**/*.{ts,tsx}', 'apps/console/server/*.ts'],
    ignores: TESTS,
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      'no-console': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
    },
  },
  {
    files: FORMAT_LIBRARIES,
    ignores: TESTS,
    rules: {
      'no-restricted-globals': ['error', 'process', 'fetch'],
      'no-restricted-imports': [
        'error',
        {
          patterns: [
            {
              regex: '^(?!\\.|#backend$|node:crypto$|@rootline/|@noble/|@bufbuild/protobuf|cbor-x/|zod$)',
              message: 'Format libraries do no I/O.',
            },
          ],
        },
      ],
    },
  },
  {
    files: ['apps/console/src/**/*.{ts,tsx}'],
    ignores: TESTS,
    plugins: { 'react-hooks': reactHooks },
    rules: {
      'react-hooks/rules-of-hooks': 'error',
      'react-hooks/exhaustive-deps': 'error',
      'no-restricted-globals': ['error', 'process', 'Buffer'],
      'no-restricted-imports': [
        'error',
        {
          patterns: [
            {
              regex: `^(?!\\.|react(-dom)?(/|$)|wouter(/|$)|@rootline/audit/reading$|@noble/|@rootline/(${FORMATS.join('|')})(/|$))`,
              message: 'The browser gets only format libraries.',
            },
            { regex: '^@rootline/contracts/api$', allowTypeImports: true, message: 'Use `call`.' },
          ],
        },
      ],
    },
  },
  {
    files: TESTS,
    rules: {
      '@typescript-eslint/no-non-null-assertion': 'off',
      '@typescript-eslint/no-explicit-any': 'off',
      'no-restricted-syntax': [
        'error',
        {
          selector:
            'MemberExpression[object.name=/^(it|test|describe)$/][property.name=/^(only|skip|skipIf|runIf|todo)$/]',
          message: 'Nothing skips silently.',
        },
        {
          selector:
            'ExpressionStatement > CallExpression[callee.object.name=fc][callee.property.name=assert]',
          message: 'Await it, or its test passes whatever it finds.',
        },
      ],
    },
  },
);
