import { dirname, resolve } from 'node:path';
import { PkiError } from '@rootline/errors';
import { readConfigFile } from './file.ts';
import { type Config, flagOf, type Setting, SETTINGS, variableOf } from './settings.ts';
import { closest } from './spelling.ts';

export interface ConfigSources {
  /** By setting name; `config` names the file. */
  readonly flags?: Readonly<Record<string, unknown>>;
  readonly env?: Readonly<Record<string, string | undefined>>;
}

export interface LoadedConfig {
  readonly config: Config;
}

interface Given {
  readonly value: unknown;
  readonly spelling: string;
  readonly directory: string;
}

const NAMES = Object.keys(SETTINGS);
const OTHER_VARIABLES = ['ROOTLINE_CONFIG', 'ROOTLINE_VECTORS'];

/** A flag beats a variable, which beats the file. */
export function loadConfig({ flags = {}, env = {} }: ConfigSources): LoadedConfig {
  const file = typeof flags.config === 'string' ? flags.config : env.ROOTLINE_CONFIG;
  const given = new Map([...(file ? fromFile(resolve(file)) : []), ...fromEnv(env), ...fromFlags(flags)]);
  const values = Object.entries(SETTINGS).map(([name, setting]) => [name, parse(setting, given.get(name))]);
  return { config: Object.fromEntries(values) as Config };
}

function parse(setting: Setting, given: Given | undefined): unknown {
  const value = given?.value ?? setting.default;
  if (value === undefined) return undefined;
  const result = setting.schema.safeParse(value);
  if (!result.success) {
    const { message = 'is invalid', path = [] } = result.error.issues[0] ?? {};
    const keys = path.filter((key) => typeof key === 'string');
    const where =
      (given?.spelling ?? 'A default') + (keys.length > 0 ? `, at ${JSON.stringify(keys.join('.'))},` : '');
    // Any value with an "@" may be a URL with a password.
    const isHidden = setting.isSecret === true || keys.length > 0 || JSON.stringify(value).includes('@');
    throw new PkiError(
      'SETTING_INVALID',
      `${where} ${message}${isHidden ? '' : `, but is ${JSON.stringify(value)}`}; correct it.`,
    );
  }
  return setting.isPath ? resolve(given?.directory ?? '.', result.data as string) : result.data;
}

function fromFlags(flags: Readonly<Record<string, unknown>>): [string, Given][] {
  return NAMES.filter((name) => flags[name] !== undefined).map((name) => [
    name,
    { value: flags[name], spelling: flagOf(name), directory: '.' },
  ]);
}

function fromEnv(env: Readonly<Record<string, string | undefined>>): [string, Given][] {
  return Object.entries(env).flatMap(([variable, value]): [string, Given][] => {
    if (!variable.startsWith('ROOTLINE_') || !value || OTHER_VARIABLES.includes(variable)) return [];
    if (isServiceLink(variable, value)) return [];
    const name = NAMES.find((candidate) => variableOf(candidate) === variable);
    if (!name) throw unknownSetting(variable, closest(variable, NAMES.map(variableOf)));
    return [[name, { value, spelling: variable, directory: '.' }]];
  });
}

/** Kubernetes sets these in every pod for a Service whose name begins with "rootline". */
function isServiceLink(variable: string, value: string): boolean {
  return (
    /_SERVICE_(HOST|PORT(_\w+)?)$|_PORT_\d+_(TCP|UDP)(_[A-Z]+)?$/.test(variable) ||
    (variable.endsWith('_PORT') && /^(tcp|udp):\/\//.test(value))
  );
}

function fromFile(file: string): Map<string, Given> {
  // `dataDir`, `data-dir` and `data_dir` are one key.
  const fold = (key: string): string => key.replace(/[-_]/g, '').toLowerCase();
  const given = new Map<string, Given>();
  for (const [key, value] of Object.entries(readConfigFile(file))) {
    const spelling = `${JSON.stringify(key)} in ${file}`;
    const name = NAMES.find((candidate) => fold(candidate) === fold(key));
    if (!name) throw unknownSetting(spelling, closest(key, NAMES));
    if (given.has(name)) throw new PkiError('SETTING_INVALID', `${spelling} is set twice; remove one.`);
    given.set(name, { value, spelling, directory: dirname(file) });
  }
  return given;
}

function unknownSetting(spelling: string, suggestion: string | undefined): PkiError {
  const remedy = suggestion ? `use ${suggestion} if that is what you meant` : 'see `rootline serve --help`';
  return new PkiError('SETTING_UNKNOWN', `${spelling} is not a Rootline setting; remove it, or ${remedy}.`);
}
