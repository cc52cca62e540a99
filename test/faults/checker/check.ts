import { X509Certificate } from 'node:crypto';
import { parseBundle, parseTrust, verifyBundle } from '@rootline/verify';
import { TREES } from '../load/ledger.ts';
import { missingEvents, surplusEvents } from './events.ts';
import type { Evidence } from './inspect.ts';
import { headOf, rootsOfPrefixes } from './trees.ts';

const fingerprintOf = (pem: string) => new X509Certificate(pem).fingerprint256;

function* repeats<Item>(items: Item[], keyOf: (item: Item) => string) {
  for (const [key, same] of Map.groupBy(items, keyOf)) if (same.length > 1) yield key;
}

/** Each gives its violations. */
export const INVARIANTS = {
  *'every certificate that a client received is stored'({ ledger, fingerprints }) {
    for (const { serial, pem } of ledger.certificates) {
      if (!fingerprints.has(serial)) yield `${serial} is not stored`;
      else if (fingerprints.get(serial) !== fingerprintOf(pem))
        yield `${serial} is stored as another certificate`;
    }
  },

  *'every certificate that a client received is logged'({ ledger, trees }) {
    const places = new Map(trees.certificates.entries.map(({ fingerprint }, index) => [fingerprint, index]));
    for (const { serial, pem, place } of ledger.certificates) {
      const index = places.get(fingerprintOf(pem));
      if (index === undefined) yield `${serial} is not in the log`;
      else if (place && place.index !== index) yield `${serial} has moved from ${place.index} to ${index}`;
      else if (place && place.treeSize <= index) yield `${serial} was released before it was logged`;
    }
  },

  *'no serial repeats'({ ledger, inventory, trees }) {
    const places = { received: ledger.certificates, stored: inventory, logged: trees.certificates.entries };
    for (const [how, certificates] of Object.entries<{ serial: string }[]>(places))
      for (const serial of repeats(certificates, (one) => one.serial)) yield `${serial} was ${how} twice`;
  },

  *'a repeated request is carried out once'({ trees, signatures }) {
    const ofTheLoad = trees.certificates.entries.filter(({ names }) => names.startsWith('DNS:host-'));
    for (const names of repeats(ofTheLoad, (one) => one.names)) yield `${names} has two certificates`;
    for (const digest of repeats(signatures, (one) => one.artifactDigest)) yield `${digest} was signed twice`;
  },

  *'every acknowledged revocation stands'({ ledger, inventory, crl, ocsp }) {
    const api = new Map(inventory.map(({ serial, revocationReason }) => [serial, revocationReason]));
    for (const { serial, reason, isInNextCrl } of ledger.revocations) {
      for (const [where, reasons] of Object.entries({ 'the API': api, 'the CRL': crl, OCSP: ocsp }))
        if (reasons.get(serial) !== reason) yield `${where} does not give ${serial} as revoked for ${reason}`;
      if (!isInNextCrl) yield `the next CRL lacked ${serial}`;
    }
  },

  *'every acknowledged signature and device stands'({ ledger, signatures, devices, trust }) {
    const stored = new Set([...devices, ...signatures.map(({ id }) => id)]);
    for (const id of [...ledger.devices, ...ledger.signatures.map((one) => one.id)])
      if (!stored.has(id)) yield `${id} is not stored`;
    const query = { trust: parseTrust(Buffer.from(trust)), signer: { account: 'faults' } };
    for (const { id, digest, bundle } of ledger.signatures) {
      try {
        verifyBundle(parseBundle(Buffer.from(JSON.stringify(bundle))), {
          ...query,
          digests: { sha256: digest },
        });
      } catch (error) {
        yield `the bundle of ${id} does not verify: ${error}`;
      }
    }
  },

  *'all checkpoints ever served are consistent'({ ledger, trees, trust }) {
    for (const tree of TREES) {
      const roots = rootsOfPrefixes(trees[tree].leafHashes);
      for (const note of [...ledger.checkpoints[tree], trees[tree].checkpoint]) {
        const head = headOf(trust, tree, note);
        if (!head) yield `a checkpoint of ${tree} does not verify`;
        else if (head.size >= roots.length) yield `${tree} has shrunk from ${head.size}`;
        else if (roots[head.size] !== head.root) yield `${tree} has forked at or before ${head.size}`;
      }
    }
  },

  *'every event arrived'(evidence) {
    yield* missingEvents(evidence);
    yield* surplusEvents(evidence);
  },

  *'a fault shows only as a 503 or a failed connection'({ ledger }) {
    yield* ledger.surprises;
  },

  *'every fault took hold, and all work went on after it'({ ledger }) {
    if (ledger.faults.length === 0) yield 'there was no fault';
    for (const { kind, bite, workAfter } of ledger.faults) {
      if (!bite) yield `nothing shows that "${kind}" took hold`;
      for (const [work, count] of Object.entries(workAfter))
        if (count === 0) yield `no "${work}" was acknowledged after "${kind}"`;
    }
  },
} satisfies Record<string, (evidence: Evidence) => Iterable<string>>;

export type Invariant = keyof typeof INVARIANTS;

export const violationsOf = (invariant: Invariant, evidence: Evidence) => [
  ...INVARIANTS[invariant](evidence),
];
