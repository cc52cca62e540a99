import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { CHECKOUT } from '../support/child.ts';
import { onHost } from './host.ts';
import { installedPackage } from './installed.ts';

const { command, directory, packageDirectory, tarball } = installedPackage();
const listing = await onHost(directory, 'tar', '--list', '--file', tarball);
const files = listing.match(/(?<=^package\/).+/gm)!;
const textOf = (file: string) => readFileSync(join(packageDirectory, file), 'utf8');
const manifest = JSON.parse(textOf('package.json'));

describe('the tarball', () => {
  it('has every migration and contract, and what names the local Kafka', () => {
    const inCheckout = (pattern: string) => globSync(pattern, { cwd: CHECKOUT });
    const wanted = [
      'dist/infra/kafka/pom.xml',
      ...inCheckout('{apps/*/prisma,libs/*}/migrations/**/*.sql').map((file) => `dist/${file}`),
      ...inCheckout('libs/contracts/proto/**/*.proto'),
    ];
    expect(files.filter((file) => /\.(sql|proto|xml)$/.test(file)).sort()).toEqual(wanted.sort());
  });

  it('has only what was built, and no tests or TypeScript sources', () => {
    const allowed =
      /^(package\.json|README\.md|LICENSE|apps\/cli\/bin\/rootline|libs\/contracts\/proto\/.*\.proto|dist\/.*\.(c?js|d\.ts|sql|html|css|svg|json|xml))$/;
    const ofTests = /\.test\.|\b(tests?|testing|fixtures|bench|node_modules)\b/;
    expect(files.filter((file) => !allowed.test(file) || ofTests.test(file))).toEqual([]);
  });

  it('has no private key, and no path of the machine that built it', () => {
    const key = /PRIVATE KEY-----\s*(\\n)?[\w+/]{40}/;
    expect(files.filter((file) => textOf(file).includes(`${CHECKOUT}/`) || key.test(textOf(file)))).toEqual(
      [],
    );
  });

  it('depends on nothing that its code does not load', () => {
    const code = files.filter((file) => /^dist\/(?!apps\/console\/dist\/).*\.js$/.test(file)).map(textOf);
    const isLoaded = (name: string) => {
      const loading = new RegExp(`(from |import |\\()"${name}["/]`);
      return code.some((text) => loading.test(text));
    };
    expect(Object.keys(manifest.dependencies).filter((name) => !isLoaded(name))).toEqual([]);
  });
});

describe('the installed command', () => {
  it("has the package's version", async () => {
    expect(await onHost(directory, command, '--version')).toBe(`${manifest.version}\n`);
  });

  it('loads no other package than commander for its help', async () => {
    const hook = `import { registerHooks } from 'node:module';
      registerHooks({ load: (url, context, next) => (console.log(url), next(url, context)) });`;
    const options = `NODE_OPTIONS=--import=data:text/javascript,${encodeURIComponent(hook)}`;
    const printed = await onHost(directory, 'env', options, command, '--help');
    expect(new Set(printed.match(/(?<=\/node_modules\/)[^/]+/g))).toEqual(new Set(['rootline', 'commander']));
    expect(printed.match(/\/rootline\/dist\//g)!.length).toBeLessThan(20);
  });
});
