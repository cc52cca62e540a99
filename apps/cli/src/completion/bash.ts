import { type Outline, quote, type Values } from './outline.ts';

const textOf = (values: Values): string => (typeof values === 'string' ? `@${values}` : values.join(' '));

function caseOf({ path, commands, flags, operands }: Outline): string {
  const names = (words: readonly { name: string }[]): string =>
    quote(words.map(({ name }) => name).join(' '));
  const valued = flags.flatMap(({ name, values }) => (values ? quote(`${name}=${textOf(values)}`) : []));
  return `    ${quote(path)}) commands=${names(commands)} flags=${names(flags)} operands=${quote(textOf(operands))} valued=(${valued.join(' ')}) ;;`;
}

export function bashScript(outlines: readonly Outline[]): string {
  return `# bash completion for rootline
_rootline_describe() {
  case $1 in
${outlines.map(caseOf).join('\n')}
  esac
}

_rootline() {
  local path=rootline commands flags operands valued values word entry position awaited=
  local current=\${COMP_WORDS[COMP_CWORD]}
  _rootline_describe "$path"
  for ((position = 1; position < COMP_CWORD; position++)); do
    word=\${COMP_WORDS[position]}
    if [[ $awaited ]]; then
      # bash splits --flag=value into three words.
      [[ $word == = ]] || awaited=
    elif [[ $word == -* ]]; then
      for entry in "\${valued[@]}"; do
        [[ $entry == "$word="* ]] && awaited=$entry
      done
    elif [[ " $commands " == *" $word "* ]]; then
      path+=" $word"
      _rootline_describe "$path"
    fi
  done

  if [[ $awaited ]]; then
    values=\${awaited#*=}
    [[ $current == = ]] && current=
  elif [[ $current == -* || -z $current$commands$operands ]]; then
    values=$flags
  else
    values=\${commands:-$operands}
  fi

  COMPREPLY=()
  case $values in
    # Readline lists these itself, and so minds quotes, spaces and "~".
    @files) compopt -o default ;;
    @directories) compopt -o dirnames ;;
    *) for word in $values; do [[ $word == "$current"* ]] && COMPREPLY+=("$word"); done ;;
  esac
  return 0
}

complete -F _rootline rootline`;
}
