// Reads the trees with none of Rootline's libraries.
import { hash, X509Certificate } from 'node:crypto';
import { auditLog, openCheckpoint } from '../../support/log-reader.ts';
import type { TreeName } from '../load/ledger.ts';

export interface Reader {
  fetch: Parameters<typeof auditLog>[0]['fetch'];
  get(path: string): Promise<Buffer>;
  read(name: string): string;
}

const sha256 = (...parts: Uint8Array[]) => hash('sha256', Buffer.concat(parts), 'buffer');

/** RFC 6962 §2.1 for every prefix at once: the root of the first `n` leaves is at `n`. */
export function rootsOfPrefixes(leafHashes: readonly Uint8Array[]) {
  const join = (left: Uint8Array, right: Uint8Array) => sha256(Buffer.of(1), left, right);
  const roots = [sha256().toString('base64')];
  const subtrees: Uint8Array[] = [];
  for (const [index, leafHash] of leafHashes.entries()) {
    let subtree = leafHash;
    for (let size = index + 1; size % 2 === 0; size /= 2) subtree = join(subtrees.pop()!, subtree);
    subtrees.push(subtree);
    roots.push(Buffer.from(subtrees.reduceRight((right, left) => join(left, right))).toString('base64'));
  }
  return roots;
}

/** Undefined unless both signatures verify. */
export function headOf(trust: string, tree: TreeName, note: string) {
  try {
    const { size, root } = openCheckpoint({ read: () => trust }, note, tree);
    return { size, root: root.toString('base64') };
  } catch {
    return undefined;
  }
}

export async function readCertificateTree(reader: Reader) {
  const { checkpoint, entries } = await auditLog(reader);
  return {
    checkpoint: checkpoint.note,
    leafHashes: entries.map(({ leafHash }): Uint8Array => leafHash),
    entries: entries.map(({ certificate }) => {
      const { serialNumber, subjectAltName = '', fingerprint256 } = new X509Certificate(certificate);
      return { serial: serialNumber.toLowerCase(), names: subjectAltName, fingerprint: fingerprint256 };
    }),
  };
}

/** In tlog-tiles, a bundle is entries with a 16-bit length before each. */
export async function readEventTree(reader: Reader) {
  const checkpoint = (await reader.get('/log/events/checkpoint')).toString();
  const size = Number(checkpoint.split('\n')[1]);
  const records: Buffer[] = [];
  for (let tile = 0; tile * 256 < size; tile++) {
    const width = size - tile * 256;
    const path = String(tile).padStart(3, '0') + (width < 256 ? `.p/${width}` : '');
    const bundle = await reader.get(`/log/events/tile/entries/${path}`);
    for (let at = 0; at < bundle.length; at += 2 + bundle.readUInt16BE(at))
      records.push(bundle.subarray(at + 2, at + 2 + bundle.readUInt16BE(at)));
  }
  return {
    checkpoint,
    leafHashes: records.map((record): Uint8Array => sha256(Buffer.of(0), record)),
    entries: records.map((record) => {
      const { id, type, data } = JSON.parse(record.toString());
      return { id: id as string, type: type.split('.').at(-1) as string, data };
    }),
  };
}
