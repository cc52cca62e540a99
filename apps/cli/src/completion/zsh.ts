import { type Flag, type Outline, quote, type Values } from './outline.ts';

const functionOf = (path: string): string => `_${path.replaceAll(' ', '_')}`;

function actionOf(values: Values): string {
  if (typeof values === 'string') return values === 'files' ? '_files' : '_files -/';
  return values.length > 0 ? `(${values.join(' ')})` : ' ';
}

function specOf({ name, description, values }: Flag): string {
  const explanation = `[${description.replace(/[[\]\\]/g, '\\$&')}]`;
  return quote(values ? `*${name}=${explanation}:value:${actionOf(values)}` : `${name}${explanation}`);
}

function definitionOf({ path, commands, flags, operands }: Outline): string {
  const specs = flags.map(specOf).join(' ');
  // After a blank action, zsh would offer no flags either.
  const rest = quote(`*:argument:${operands.length > 0 ? actionOf(operands) : '()'}`);
  const body =
    commands.length === 0
      ? `_arguments ${specs} ${rest}`
      : `local curcontext=$curcontext state state_descr line
  local -A opt_args
  local -a subcommands=(${commands.map(({ name, description }) => quote(`${name}:${description}`)).join(' ')})
  _arguments -C ${specs} '1: :->name' '*:: :->rest' && return
  case $state in
    name) _describe command subcommands ;;
    rest) (( $+functions[${functionOf(path)}_$words[1]] )) && ${functionOf(path)}_$words[1] ;;
  esac`;
  return `${functionOf(path)}() {\n  ${body}\n}\n`;
}

export function zshScript(outlines: readonly Outline[]): string {
  return `#compdef rootline
${outlines.map(definitionOf).join('\n')}
# The file may be found on $fpath, or be sourced.
if [[ $funcstack[1] == _rootline ]]; then _rootline "$@"; else compdef _rootline rootline; fi`;
}
