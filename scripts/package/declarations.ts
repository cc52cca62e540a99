// The type declarations of the libraries, and of only those files that these refer to.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import ts from 'typescript';
import { compiledName, root } from './entries.ts';

function compilerOptions(): ts.CompilerOptions {
  const file = ts.readJsonConfigFile(join(root, 'tsconfig.json'), (path) => ts.sys.readFile(path));
  const { options } = ts.parseJsonSourceFileConfigFileContent(file, ts.sys, root);
  // `npm run typecheck` does the checking.
  return { ...options, noEmit: false, noCheck: true, declaration: true, emitDeclarationOnly: true };
}

function declarationOf(program: ts.Program, file: string): string {
  let text: string | undefined;
  const { diagnostics } = program.emit(program.getSourceFile(file), (_, written) => (text = written));
  if (text !== undefined && diagnostics.length === 0) return text;
  const reasons = diagnostics.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'));
  throw new Error(`${file} has no declaration: ${reasons.join('; ')}`);
}

/** TypeScript writes nothing for a workspace that it reached through node_modules, unless it is named too. */
function programOf(entries: string[], options: ts.CompilerOptions): ts.Program {
  const host = ts.createCompilerHost(options);
  const parse = host.getSourceFile.bind(host);
  const parsed = new Map<string, ts.SourceFile | undefined>();
  host.getSourceFile = (file, ...rest) => parsed.getOrInsertComputed(file, () => parse(file, ...rest));
  const reached = ts.createProgram(entries, options, host).getSourceFiles();
  const ours = reached.map(({ fileName }) => fileName).filter((file) => !/\.d\.[cm]?ts$/.test(file));
  return ts.createProgram(ours, options, host);
}

export function writeDeclarations(sources: string[], dist: string): void {
  const options = compilerOptions();
  const files = new Set(sources.map((source) => join(root, source)));
  const program = programOf([...files], options);

  // The set grows while it is walked.
  for (const file of files) {
    let text = declarationOf(program, file);
    for (const { fileName: specifier } of ts.preProcessFile(text).importedFiles) {
      if (!/^(\.|#|@rootline\/)/.test(specifier)) continue;
      const target = ts.resolveModuleName(specifier, file, options, ts.sys).resolvedModule?.resolvedFileName;
      if (!target) throw new Error(`${file} refers to ${specifier}, which is not there`);
      files.add(target);
      // The workspaces' names mean nothing outside the checkout.
      const path = compiledName(relative(dirname(file), target)).replace(/^(?!\.\.\/)/, './');
      for (const quote of `'"`) text = text.replaceAll(quote + specifier + quote, quote + path + quote);
    }
    const output = join(dist, relative(root, file)).replace(/\.ts$/, '.d.ts');
    mkdirSync(dirname(output), { recursive: true });
    writeFileSync(output, text);
  }
}
