import { toHex } from '@rootline/codec';
import type { LogEntry } from '@rootline/tlog';
import type { Certificate } from '@rootline/x509';
import type { Ledger } from '../memory/ledger.ts';
import type { Pass } from '../pass.ts';
import { CERTIFICATES, EVENTS, type RecordFormat } from '../reading/records.ts';
import type { VerifiedTree } from '../reading/verified-tree.ts';
import { crlPathOf } from '../revocation/crls.ts';
import type { Authority } from './authorities.ts';
import { openEntry, verifyChain } from './certificates.ts';
import { Chains } from './chains.ts';
import { openEvent, recordEvent } from './events.ts';
import { checkingEntry } from './flaw.ts';
import { assertSctsKept } from './scts.ts';

/** A verified entry of a tree of certificates. */
export interface Sighting {
  readonly tree: string;
  readonly index: number;
  readonly loggedAt: number;
  readonly isPrecertificate: boolean;
  readonly certificate: Certificate;
  /** Undefined unless it is under a root of trust.json. */
  readonly hierarchy: string | undefined;
}

/** Checks every entry that the ledger lacks, a tile at a time. */
export function scanTree(pass: Pass, tree: VerifiedTree): Promise<void> {
  const { source, keep, state, authorities, trees } = pass;
  const { name, kind } = tree.head.tree;
  if (kind === 'events') {
    return scan(pass, tree, EVENTS, async (entry, position) => {
      recordEvent(state.ledger, await openEvent(tree, position, entry), { tree: name, position });
      return undefined;
    });
  }
  const chains = new Chains(source, name, authorities, keep);
  const certificateTrees = trees.filter(({ head }) => head.tree.kind === kind);
  return scan(pass, tree, CERTIFICATES, (entry, index) =>
    checkingEntry({ tree, format: CERTIFICATES, index, entry }, async () => {
      const certificate = openEntry(entry, index, tree.head);
      const issuer = await verifyChain(entry, certificate, chains);
      await assertSctsKept(certificate, issuer, tree, certificateTrees);
      if (issuer.authority) record(state.ledger, entry, certificate, issuer.authority);
      const isPrecertificate = entry.type === 'precertificate';
      const hierarchy = issuer.authority?.hierarchy;
      return { tree: name, index, loggedAt: entry.timestamp, isPrecertificate, certificate, hierarchy };
    }),
  );
}

async function scan<Entry>(
  { state, keep, onCertificate, onProgress, signal }: Pass,
  tree: VerifiedTree,
  format: RecordFormat<Entry>,
  check: (entry: Entry, index: number) => Promise<Sighting | undefined>,
): Promise<void> {
  const { head } = tree;
  const { name } = head.tree;
  state.advance(head, state.ledger.countOf(name));
  for await (const batch of tree.batches(format, state.ledger.countOf(name))) {
    signal?.throwIfAborted();
    const { start, entries } = batch;
    const sightings = [];
    for (const [at, entry] of entries.entries()) sightings.push(await check(entry, start + at));
    await keep?.(batch.path, batch.content());
    for (const sighting of sightings)
      if (sighting && sighting.index >= state.verifiedOf(name)) await onCertificate?.(sighting);
    state.advance(head, start + entries.length);
    await onProgress({ tree: name, done: start + entries.length, size: head.size });
  }
}

function record(ledger: Ledger, { type }: LogEntry, certificate: Certificate, authority: Authority): void {
  const { id: issuer, hierarchy } = authority;
  const url = certificate.crlUrls.find((one) => crlPathOf(one, hierarchy));
  const crl = (url && crlPathOf(url, hierarchy)) ?? null;
  if (url && crl) ledger.addPoint({ path: crl, issuer, url });
  if (type === 'certificate')
    ledger.addCertificate({
      issuer,
      serial: toHex(certificate.serial),
      notAfter: certificate.notAfter.getTime(),
      crl,
    });
}
