import type { SignatureRecord } from '@rootline/client';
import { PkiError } from '@rootline/errors';
import { toBundle } from '@rootline/signatures';
import { connect } from '../connection/connect.ts';
import { parseWholeNumber } from '../input/choices.ts';
import { fields, printMessage, printList, printResult, shortTime, table } from '../output.ts';
import { prepareBundleOutput } from './bundle-out.ts';
import type { AccountFlags, KeyFlags } from './flags.ts';
import { accountOf } from './signer.ts';

const MAX_PAGE = 500;

export async function list(flags: KeyFlags & { digest?: string; limit?: string }): Promise<void> {
  const limit = parseWholeNumber('--limit', flags.limit ?? '100', 1, 100_000);
  using client = await connect(flags);
  const account = await accountOf(client, flags);
  const items: SignatureRecord[] = [];
  let cursor: string | undefined;
  do {
    const page = await client.listSignatures(account, {
      ...{ key: flags.key, artifactDigest: flags.digest, cursor },
      limit: Math.min(limit - items.length, MAX_PAGE),
    });
    items.push(...page.items);
    cursor = page.nextCursor ?? undefined;
  } while (cursor !== undefined && items.length < limit);

  const hasMore = cursor !== undefined;
  const rows = items.map(({ id, createdAt, key, version, format, count, actor, artifactName }) => [
    ...[id, shortTime(createdAt), key, version, format, count, actor, artifactName ?? '-'],
  ]);
  const header = ['ID', 'SIGNED', 'KEY', 'VERSION', 'FORMAT', 'COUNT', 'CALLER', 'ARTIFACT'];
  printList(flags.json, { items, hasMore }, table([header, ...rows]), 'No signature matches.');
  if (hasMore && !flags.json) printMessage(`More match than these ${items.length}; raise --limit.`);
}

export async function get(flags: AccountFlags & { out?: string }, id: string): Promise<void> {
  const { out, json } = flags;
  const deliver = out === undefined ? undefined : await prepareBundleOutput({ out, json });
  using client = await connect(flags);
  const { bundle, ...record } = await client.getSignature(await accountOf(client, flags), id);
  const text = fields({
    ID: record.id,
    Signed: shortTime(record.createdAt),
    Key: `${record.account}/${record.key}, version ${record.version}`,
    Caller: record.actor,
    Format: record.format,
    Count: String(record.count),
    Artifact: record.artifactName,
    Digest: record.artifactDigest,
    Signatures: record.signatures,
    Bundle: out,
  });
  if (!deliver) {
    printResult(json, { ...record, bundle }, text);
    return;
  }
  if (!bundle) throw new PkiError('NOT_FOUND', `a ${record.format} signature has no bundle; leave out --out`);
  await deliver(toBundle(bundle), record, text);
}
