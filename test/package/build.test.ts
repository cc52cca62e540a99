import { join } from 'node:path';
import { expect, it } from 'vitest';
import { compile } from '../../scripts/package/compile.ts';
import { consumerWith } from './consumer.ts';

it.each([
  ['a development tool', "import 'vitest';", /vitest, which is not among the dependencies/],
  ['a lookup that it cannot follow', 'console.log(import.meta.dirname);', /must find its files by new URL/],
])('refuses to build a source with %s', async (_, source, message) => {
  using project = consumerWith({ 'main.ts': source });
  const { directory } = project;
  await expect(compile([join(directory, 'main.ts')], join(directory, 'dist'))).rejects.toThrow(message);
});
