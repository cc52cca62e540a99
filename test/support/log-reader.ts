import { createHash, createPublicKey, verify } from 'node:crypto';
import { ml_dsa44 } from '@noble/post-quantum/ml-dsa.js';
import { expect } from 'vitest';
import type { Rootline } from './rootline.ts';

// An auditor written from the specifications alone. It uses none of Rootline's libraries.

type Server = Pick<Rootline, 'fetch' | 'read'>;

const sha256 = (...parts: Uint8Array[]) => createHash('sha256').update(Buffer.concat(parts)).digest();
const u64 = (value: number) => Buffer.from(value.toString(16).padStart(16, '0'), 'hex');
const v8 = (text: string) => Buffer.concat([Buffer.of(Buffer.byteLength(text)), Buffer.from(text)]);

/** RFC 6962 §2.1. */
function rootOf(leafHashes: readonly Buffer[]): Buffer {
  if (leafHashes.length <= 1) return leafHashes[0] ?? sha256();
  const split = 2 ** Math.ceil(Math.log2(leafHashes.length) - 1);
  return sha256(Buffer.of(1), rootOf(leafHashes.slice(0, split)), rootOf(leafHashes.slice(split)));
}

async function get(server: Server, path: string) {
  const response = await server.fetch(`/log/certificates/${path}`);
  expect(response.status, path).toBe(200);
  return Buffer.from(await response.arrayBuffer());
}

/** Checks both signatures against trust.json. */
export function openCheckpoint(server: Pick<Server, 'read'>, note: string, tree = 'certificates') {
  const trusted = JSON.parse(server.read('trust.json')).logs.find(({ name }: any) => name === tree);
  const [text, lines] = note.split('\n\n') as [string, string];
  const [origin, sizeText, rootText] = text.split('\n') as [string, string, string];
  expect(origin).toBe(trusted.origin);
  const size = Number(sizeText);
  const root = Buffer.from(rootText, 'base64');

  const signatures = lines
    .trimEnd()
    .split('\n')
    .map((line) => Buffer.from(line.split(' ')[2]!, 'base64'));
  const signatureBy = (type: number, material: Buffer) => {
    const id = sha256(Buffer.from(`${origin}\n`), Buffer.of(type), material).subarray(0, 4);
    const signature = signatures.find((candidate) => candidate.subarray(0, 4).equals(id))!;
    return { time: signature.subarray(4, 12), rest: signature.subarray(12) };
  };

  const spki = Buffer.from(trusted.ecdsaPublicKey, 'base64');
  const ecdsa = signatureBy(5, sha256(spki));
  const treeHead = Buffer.concat([Buffer.of(0, 1), ecdsa.time, u64(size), root]);
  const key = createPublicKey({ key: spki, format: 'der', type: 'spki' });
  expect(verify('sha256', treeHead, key, ecdsa.rest.subarray(4))).toBe(true);

  const rawKey = Buffer.from(trusted.mlDsaPublicKey, 'base64').subarray(-1312);
  const mlDsa = signatureBy(6, rawKey);
  const subtree = Buffer.concat([
    Buffer.from('subtree/v1\n\0'),
    v8(origin),
    mlDsa.time,
    v8(origin),
    u64(0),
    u64(size),
    root,
  ]);
  expect(ml_dsa44.verify(mlDsa.rest, subtree, rawKey)).toBe(true);

  return { note, size, root, timestamp: Number(ecdsa.time.readBigUInt64BE()) };
}

export type Checkpoint = ReturnType<typeof openCheckpoint>;

export async function readCheckpoint(server: Server) {
  return openCheckpoint(server, (await get(server, 'checkpoint')).toString());
}

function* entriesIn(tile: Buffer) {
  for (let start = 0; start < tile.length;) {
    const certificateEnd = start + 13 + tile.readUIntBE(start + 10, 3);
    const entryEnd = certificateEnd + 2 + tile.readUInt16BE(certificateEnd);
    const chainEnd = entryEnd + 2 + tile.readUInt16BE(entryEnd);
    yield {
      certificate: tile.subarray(start + 13, certificateEnd),
      index: tile.readUIntBE(entryEnd - 5, 5),
      leafHash: sha256(Buffer.of(0, 0, 0), tile.subarray(start, entryEnd)),
      chain: tile.toString('hex', entryEnd + 2, chainEnd).match(/.{64}/g) ?? [],
    };
    start = chainEnd;
  }
}

/** Reads every entry under a checkpoint, and checks that they hash up to its root. */
export async function auditLog(server: Server, given?: Checkpoint) {
  const checkpoint = given ?? (await readCheckpoint(server));
  const entries = [];
  for (let tile = 0; tile * 256 < checkpoint.size; tile++) {
    const width = checkpoint.size - tile * 256;
    const path = String(tile).padStart(3, '0') + (width < 256 ? `.p/${width}` : '');
    const inTile = [...entriesIn(await get(server, `tile/data/${path}`))];
    expect(Buffer.concat(inTile.map(({ leafHash }) => leafHash))).toEqual(
      await get(server, `tile/0/${path}`),
    );
    entries.push(...inTile);
  }
  expect(entries.map(({ index }) => index)).toEqual([...Array(checkpoint.size).keys()]);
  const leafHashes = entries.map(({ leafHash }) => leafHash);
  expect(rootOf(leafHashes)).toEqual(checkpoint.root);

  return {
    checkpoint,
    entries,
    count: (der: Uint8Array) => entries.filter(({ certificate }) => certificate.equals(der)).length,
    extends: (earlier: Checkpoint) =>
      earlier.size <= checkpoint.size && rootOf(leafHashes.slice(0, earlier.size)).equals(earlier.root),
  };
}
