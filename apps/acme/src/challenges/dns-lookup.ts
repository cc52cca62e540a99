import { PkiError } from '@rootline/errors';
import type { Answer, CaaData } from 'dns-packet';
import type { Ask } from './name-servers.ts';

interface RecordData {
  A: string;
  AAAA: string;
  TXT: Buffer[];
  CAA: CaaData;
}

export interface RecordSet<Data> {
  /** Empty if the name, or a record of this type, does not exist. */
  readonly records: Data[];
  /** The CNAME targets that were followed, in order. The last one owns the records. */
  readonly aliases: string[];
  readonly source: string;
}

const MAX_ALIASES = 8;
// Other bytes would not survive being decoded and encoded again, and the wrong name would be asked for.
const ASKABLE_NAME = /^(?=.{1,253}$)[\w*/-]{1,63}(\.[\w*/-]{1,63})*$/;

function dataAt<Data>(answers: readonly Answer[], owner: string, type: string): Data[] {
  return answers.flatMap((answer) =>
    answer.type === type && answer.name.toLowerCase() === owner && 'data' in answer
      ? [answer.data as Data]
      : [],
  );
}

/** Follows CNAMEs, whether or not the server does. Rejects unless the outcome is certain. */
export async function lookUp<Type extends keyof RecordData>(
  ask: Ask,
  { name, type }: { name: string; type: Type },
  signal: AbortSignal,
): Promise<RecordSet<RecordData[Type]>> {
  // Names no alias: the requester can aim a CNAME at any internal name, and must not see where that leads.
  const failure = (reason: string): PkiError =>
    new PkiError('VALIDATION_DNS_FAILED', `the ${type} lookup of ${name} failed: ${reason}`);
  if (!ASKABLE_NAME.test(name)) throw failure('the name is too long for the DNS, or ill-formed');

  const aliases: string[] = [];
  for (let owner = name; ;) {
    const asked = owner;
    const { source, answers } = await ask({ name: asked, type }, signal).catch((error: unknown) => {
      throw error instanceof PkiError ? failure(error.message) : error;
    });
    for (;;) {
      const target = dataAt<string>(answers, owner, 'CNAME')[0];
      if (target === undefined) break;
      if (!ASKABLE_NAME.test(target)) throw failure(`${source} gave a CNAME to an ill-formed name`);
      owner = target.toLowerCase();
      if (aliases.includes(owner)) throw failure(`${source} gave CNAMEs that form a loop`);
      if (aliases.push(owner) > MAX_ALIASES) throw failure(`${source} gave more than ${MAX_ALIASES} CNAMEs`);
    }
    const records = dataAt<RecordData[Type]>(answers, owner, type);
    if (records.length > 0 || (owner === asked && answers.length === 0)) return { records, aliases, source };
    if (owner === asked) throw failure(`${source} gave only records that were not asked for`);
  }
}
