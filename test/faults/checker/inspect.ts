// Asks an installation, through its public routes and Kafka alone, what it holds.
import { X509Certificate } from 'node:crypto';
import { mkdtempDisposableSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { Caller } from '../load/caller.ts';
import type { Ledger } from '../load/ledger.ts';
import { RECOVERY_DEADLINE_MS } from '../load/load.ts';
import { crlPathOf, SIGNING_ACCOUNT } from '../load/work.ts';
import type { Target } from '../targets/target.ts';
import { missingEvents } from './events.ts';
import { statusReader } from './revocation-status.ts';
import { readCertificateTree, readEventTree } from './trees.ts';

export type Holdings = Awaited<ReturnType<typeof readHoldings>>;
export type Evidence = Awaited<ReturnType<typeof inspect>>;

async function listAll<Item>(caller: Caller, path: string) {
  const items: Item[] = [];
  for (let cursor: string | null = ''; cursor !== null;) {
    const page = await caller.api(`${path}?limit=100${cursor && `&cursor=${encodeURIComponent(cursor)}`}`);
    items.push(...page.items);
    cursor = page.nextCursor;
  }
  return items;
}

/** None of these reads makes the server do work that it has left undone. */
async function readHoldings(target: Target, caller: Caller) {
  const reader = { fetch: caller.fetch, get: (path: string) => caller.get(path), read: target.read };
  type Listed = { serial: string; revocationReason: string | null };
  return {
    inventory: await listAll<Listed>(caller, '/certificates'),
    signatures: await listAll<{ id: string; artifactDigest: string }>(
      caller,
      `${SIGNING_ACCOUNT}/signatures`,
    ),
    devices: (await listAll<{ id: string }>(caller, '/devices')).map(({ id }) => id),
    trees: { certificates: await readCertificateTree(reader), events: await readEventTree(reader) },
    kafka: await target.readTopics?.(),
  };
}

/** Events that are still on their way get until a deadline. The checker names those that never come. */
async function settledHoldings(target: Target, caller: Caller) {
  const deadline = performance.now() + RECOVERY_DEADLINE_MS;
  for (;;) {
    const holdings = await caller.patiently(() => readHoldings(target, caller));
    if (missingEvents(holdings).next().done || performance.now() > deadline) return holdings;
    await setTimeout(2000);
  }
}

export async function inspect(target: Target, ledger: Ledger) {
  const caller = new Caller(target, AbortSignal.timeout(5 * RECOVERY_DEADLINE_MS));
  const holdings = await settledHoldings(target, caller);

  // Only now, since fetching a certificate would log one that the log lacks.
  const listed = new Set(holdings.inventory.map(({ serial }) => serial));
  const fingerprints = new Map<string, string>();
  let issuer = '';
  for (const { serial } of ledger.certificates.filter((one) => listed.has(one.serial))) {
    const { certificate, chain } = await caller.patiently(() => caller.api(`/certificates/${serial}`));
    fingerprints.set(serial, new X509Certificate(certificate).fingerprint256);
    [issuer] = chain;
  }

  using directory = mkdtempDisposableSync(join(tmpdir(), 'rootline-openssl-'));
  const status = statusReader(directory.path, target.read('root.pem'), issuer);
  const inCrls = [];
  for (const path of new Set(ledger.certificates.map(({ pem }) => crlPathOf(pem))))
    inCrls.push(...(await status.listedIn(await caller.patiently(() => caller.get(path)))));
  const revoked = ledger.revocations.map(({ serial }) => serial);
  const inOcsp = await status.revokedAt(`${target.httpUrl}/ocsp`, revoked);

  const trust = target.read('trust.json');
  return { ledger, ...holdings, trust, fingerprints, crl: new Map(inCrls), ocsp: new Map(inOcsp) };
}
