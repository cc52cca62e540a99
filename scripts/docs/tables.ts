import { ACCESS } from '@rootline/contracts';
import { type Setting, SETTINGS, variableOf } from '@rootline/platform/settings';

export interface GeneratedTable {
  /** A file of `docs/`. */
  readonly page: string;
  /** The table follows the page's `<!-- generated: NAME -->`. */
  readonly name: string;
  /** The headings, then the rows, as Markdown. */
  readonly rows: readonly (readonly string[])[];
}

const code = (text = ''): string => (text === '' ? '' : `\`${text}\``);

export const TABLES: readonly GeneratedTable[] = [
  {
    page: 'configuration.md',
    name: 'settings',
    rows: [
      ['Variable', 'Default', 'Meaning'],
      ...Object.entries<Setting>(SETTINGS).map(([name, setting]) => [
        code(variableOf(name)),
        code(setting.default),
        setting.description,
      ]),
    ],
  },
  {
    page: 'cluster.md',
    name: 'allowed calls',
    rows: [
      ['Method', 'Callers'],
      ...ACCESS.flatMap(({ contract, callers }) =>
        contract.methods.map((method) => [
          code(`${contract.name}/${method.name}`),
          (callers[method.localName] ?? []).map((caller) => code(caller)).join(', '),
        ]),
      ),
    ],
  },
];
