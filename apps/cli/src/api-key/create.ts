import type { Input } from '@rootline/client';
import { misuse } from '../actions.ts';
import { connect } from '../connection/connect.ts';
import type { ServerFlags } from '../connection/flags.ts';
import { parseChoice } from '../input/choices.ts';
import { parsePatterns } from '../input/patterns.ts';
import { durationText } from '../input/times.ts';
import { assertFreeName } from '../key/key-file.ts';
import { printable, printMessage, printResult, shortTime } from '../output.ts';
import { keepSecret } from '../secret-out.ts';
import { formatKeys } from './list.ts';

interface Flags extends ServerFlags {
  readonly role: string;
  readonly owner: string;
  readonly profile?: string[];
  readonly allow?: string[];
  readonly lifetime?: string;
  readonly out?: string;
}

export function requestOf({ owner, profile, allow, ...flags }: Flags): Input<'createApiKey'> {
  const role = parseChoice('--role', flags.role, ['admin', 'auditor', 'issuer', 'signer']);
  if (role === 'issuer' && !(profile && allow))
    throw misuse("an issuer's key must be limited; give both --profile and --allow");
  if (role !== 'issuer' && (profile ?? allow))
    throw misuse(
      "only an issuer's key can be limited; give --role issuer, or leave out --profile and --allow",
    );
  const lifetime = durationText('--lifetime', flags.lifetime);
  return { role, owner, lifetime, profiles: profile, names: allow && parsePatterns(allow) };
}

export async function create(flags: Flags): Promise<void> {
  const { json, out } = flags;
  const request = requestOf(flags);
  if (out !== undefined) await assertFreeName(out);
  using client = await connect(flags);
  const { key, ...created } = await client.createApiKey(request);
  if (out === undefined) {
    if (!json)
      printMessage(
        `The key ${created.id} expires at ${shortTime(created.expiresAt)}, and is shown this once.`,
      );
    printResult(json, { ...created, key }, printable(key));
    return;
  }
  await keepSecret(out, key, () => client.revokeApiKey(created.id));
  printResult(json, { ...created, file: out }, formatKeys([created]));
}
