import { flagOf, type Setting, SETTINGS, variableOf } from '@rootline/platform/settings';
import type { Command } from 'commander';

/** Gives a command a flag for every setting. Defaults and variables are applied by `loadConfig`. */
export function addSettingFlags(command: Command): Command {
  command.option('--config <file>', 'A YAML or JSON file of settings. [ROOTLINE_CONFIG]');
  for (const [name, setting] of Object.entries<Setting>(SETTINGS)) {
    const fallback = setting.default ? `, default ${setting.default}` : '';
    command.option(
      `${flagOf(name)} <${setting.isPath ? 'path' : 'value'}>`,
      `${setting.description} [${variableOf(name)}${fallback}]`,
    );
  }
  return command;
}
