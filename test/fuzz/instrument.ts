// Puts a counter on each branch of our sources as they are loaded. Lines stay where they are.
import { readFileSync } from 'node:fs';
import { registerHooks } from 'node:module';
import { parseAst } from 'rolldown/parseAst';
import type { Coverage, Operand } from './coverage.ts';

const OURS = /\/(?:(?:apps|libs)\/[\w-]+\/src\/(?!testing\/)|test\/fuzz\/targets\/planted-).*\.ts$/;

function withCounters(source: string, coverage: Coverage, literals: Set<Operand>): string {
  const insertions: [at: number, text: string][] = [];
  const hit = () => `$fuzz.hit(${coverage.allocate(1)})`;

  function wrapperOf(parent: any, key: string, node: any): [before: string, after: string] | undefined {
    const isEquality = parent.type === 'BinaryExpression' && /^[!=]==$/.test(parent.operator);
    if (isEquality) return [` $fuzz.${key}(`, ')'];
    if (key === 'test' && parent.type !== 'SwitchCase')
      return [` $fuzz.branch(${coverage.allocate(2)}, `, ')'];
    if (key === 'body' && parent.type === 'ForOfStatement') return [`{${hit()};`, '}'];
    const isArrowValue = key === 'body' && parent.type === 'ArrowFunctionExpression' && parent.expression;
    if (isArrowValue || (key === 'right' && parent.type === 'LogicalExpression')) return [`(${hit()}, `, ')'];
    if (key === 'consequent' && parent.type === 'SwitchCase' && parent.consequent[0] === node)
      return [`${hit()};`, ''];
    return undefined;
  }

  function visit(node: any) {
    if (node.type === 'ImportDeclaration') return;
    if (node.type === 'Literal' && (Number.isInteger(node.value) || /^['"][!-~]{2,40}['"]$/.test(node.raw)))
      literals.add(node.value);
    for (const [key, value] of Object.entries<any>(node)) {
      for (const child of Array.isArray(value) ? value : [value]) {
        if (typeof child?.type !== 'string') continue;
        const wrapper = wrapperOf(node, key, child);
        if (wrapper) insertions.push([child.start, wrapper[0]]);
        if (child.type === 'BlockStatement' && /Function|CatchClause/.test(node.type))
          insertions.push([child.start + 1, `${hit()};`]);
        visit(child);
        if (wrapper) insertions.push([child.end, wrapper[1]]);
      }
    }
  }

  visit(parseAst(source, { lang: 'ts' }));
  // The sort is stable, which keeps wrappers at one place nested.
  insertions.sort(([a], [b]) => a - b);
  const pieces = insertions.map(
    ([at, text], index) => source.slice(insertions[index - 1]?.[0] ?? 0, at) + text,
  );
  return pieces.join('') + source.slice(insertions.at(-1)?.[0] ?? 0);
}

/** Applies to modules that are loaded from now on. The set collects their numbers and short strings. */
export function instrument(coverage: Coverage): ReadonlySet<Operand> {
  const literals = new Set<Operand>();
  Object.assign(globalThis, { $fuzz: coverage });
  registerHooks({
    load(url, context, next) {
      if (!OURS.test(url)) return next(url, context);
      const source = withCounters(readFileSync(new URL(url), 'utf8'), coverage, literals);
      return { format: 'module-typescript', source, shortCircuit: true };
    },
  });
  return literals;
}
