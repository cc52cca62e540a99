import { type EventEntry, parseEventEntry } from '@rootline/tlog';
import { z } from 'zod';
import type { Ledger, Place } from '../memory/ledger.ts';
import { blaming } from '../misbehaviour.ts';
import { EVENTS } from '../reading/records.ts';
import type { VerifiedTree } from '../reading/verified-tree.ts';
import { assertNotAfterHead } from './certificates.ts';
import { checkingEntry, Flaw } from './flaw.ts';

// Protobuf's JSON leaves out empty members, and writes a uint64 as text.
const Revoked = z.object({ serial: z.string(), issuer: z.string(), reason: z.string() });
const Lost = z.object({ isCertificateLost: z.literal(true), revokedAt: z.iso.datetime() });
const Frozen = z.object({
  tree: z.string(),
  size: z.coerce.number().int().nonnegative().default(0),
  rootHash: z.string(),
  successor: z.string(),
  isRestored: z.boolean().default(false),
});

export function openEvent(tree: VerifiedTree, index: number, entry: Uint8Array): Promise<EventEntry> {
  return checkingEntry({ tree, format: EVENTS, index, entry }, () => {
    const event = blaming(
      () => parseEventEntry(entry),
      (flaw) => new Flaw(flaw),
    );
    assertNotAfterHead(event.loggedAt, tree.head);
    return event;
  });
}

/** Any service can log any type, so an event counts only from the service whose business it is. */
export function recordEvent(
  ledger: Ledger,
  { source, type, data, time, loggedAt }: EventEntry,
  place: Place,
): void {
  if (source === '/rootline/ca' && type === 'rootline.events.v1.CertificateRevoked') {
    const revoked = Revoked.safeParse(data).data;
    if (revoked) ledger.addRevocation({ ...revoked, ...place, loggedAt });
    const lost = Lost.safeParse(data).data;
    if (revoked && lost)
      ledger.addLostCertificate(revoked.issuer, revoked.serial, Date.parse(lost.revokedAt));
  }
  if (source === '/rootline/transparency-log' && type === 'rootline.events.v1.TreeFrozen') {
    const frozen = Frozen.safeParse(data).data;
    if (frozen) ledger.addFreeze({ ...frozen, ...place, frozen: frozen.tree, root: frozen.rootHash });
    if (frozen?.isRestored) ledger.addRestore(frozen.tree, Date.parse(time));
  }
}

/** A `.tlog-proof` of a logged event, for evidence. */
export async function eventProof(
  trees: readonly VerifiedTree[],
  { tree: name, position }: Place,
): Promise<string> {
  const tree = trees.find(({ head }) => head.tree.name === name) as VerifiedTree;
  const { entries, start } = await tree.batch(EVENTS, position);
  return tree.proofFile(position, EVENTS.encode(entries[position - start] as Uint8Array));
}
