import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'vite';
import { expect, it, onTestFinished } from 'vitest';

const CRYPTO = JSON.stringify(fileURLToPath(import.meta.resolve('@rootline/crypto')));

async function bundle(source: string) {
  const directory = mkdtempSync(join(tmpdir(), 'rootline-test-'));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  const input = join(directory, 'page.js');
  writeFileSync(input, source);
  const { output } = await build({
    configFile: join(import.meta.dirname, '../../vite.config.js'),
    configLoader: 'native',
    logLevel: 'silent',
    build: { write: false, rolldownOptions: { input } },
  });
  return output.flatMap(({ moduleIds = [] }) => moduleIds).join('\n');
}

it('bundles the browser’s backend of the crypto library, and not Node’s', async () => {
  const modules = await bundle(`import { sha256 } from ${CRYPTO}; window.used = sha256;`);
  expect(modules).toContain('backend/browser.ts');
  expect(modules).not.toContain('backend/node.ts');
});

it.each([
  ['through a library', `import { generatePlainKey } from ${CRYPTO}; window.used = generatePlainKey;`],
  ['by its bare name', "import { hash } from 'crypto'; window.used = hash;"],
  ['only when it runs', "window.used = () => import('node:crypto');"],
])('refuses a page that needs a module of Node’s %s', async (_, source) => {
  await expect(bundle(source)).rejects.toThrow('crypto, which browsers lack');
});
