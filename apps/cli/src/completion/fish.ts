import type { Outline, Values } from './outline.ts';

const quote = (text: string): string => `'${text.replace(/['\\]/g, '\\$&')}'`;

function offerOf(values: Values): string {
  if (values === 'files') return '-F';
  return `-f -a ${quote(values === 'directories' ? '(__fish_complete_directories)' : values.join(' '))}`;
}

function linesOf({ path, commands, flags, operands }: Outline): string[] {
  const here = `complete -c rootline -n ${quote(`__rootline_is_at ${path}`)}`;
  return [
    `${here} ${offerOf(operands)}`,
    ...commands.map(({ name, description }) => `${here} -a ${name} -d ${quote(description)}`),
    ...flags.map(
      ({ name, description, values }) =>
        `${here} -l ${name.slice(2)}${values ? ` -r ${offerOf(values)}` : ''} -d ${quote(description)}`,
    ),
  ];
}

export function fishScript(outlines: readonly Outline[]): string {
  return `# fish completion for rootline
function __rootline_is_at
    set -l path rootline
    for word in (commandline -opc)[2..]
        contains -- "$path $word" ${outlines.map(({ path }) => quote(path)).join(' ')}
        and set path "$path $word"
    end
    test "$path" = "$argv"
end

${outlines.flatMap(linesOf).join('\n')}`;
}
