// The limits of docs/limits.md on parsers, bodies and files, each with a way to pass it.
import { closeSync, ftruncateSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { readRegistration, verifyDeviceAttestation } from '@rootline/attestation';
import * as codec from '@rootline/codec';
import { encodeCbor } from '@rootline/codec/cbor';
import { importJwk } from '@rootline/crypto';
import { decodeRequest, readDiceChain, writeCoseKey } from '@rootline/dice';
import { generateKey } from '@rootline/hybrid';
import {
  encodeEventEntry,
  parseDataTile,
  parseEntryBundle,
  parseNote,
  encodeTileEntry,
} from '@rootline/tlog';
import { parseCertificate, parseCrl, parseOcspRequest, parseRequest } from '@rootline/x509';
import { readDeviceFile } from '../../../../apps/enrollment/src/import/device-file.ts';
import { assertKeyName } from '../../../../apps/signing/src/keys/rules.ts';
import { readAuthenticatorData } from '../../../../libs/attestation/src/webauthn/authenticator-data.ts';
import { readConfigFile } from '../../../../libs/platform/src/config/file.ts';
import { assertValidOrigin } from '../../../../libs/tlog/src/checkpoint-text.ts';
import { readName } from '../../../../libs/x509/src/name.ts';
import { CHECKOUT } from '../../../support/child.ts';
import type { Sender } from './sender.ts';

// Loaded by path, since an import would make the projects a cycle.
const { importFile } = await import(join(CHECKOUT, 'apps/cli/src/device/import.ts'));
const { readInput } = await import(join(CHECKOUT, 'apps/cli/src/input/files.ts'));

const [KIB, MIB, GIB] = [2 ** 10, 2 ** 20, 2 ** 30];
const { concatBytes, readDer, readCbor, writeElement, writeSequence, Tag } = codec;

/** `item` begins a row of the page. `send` is tried with one more than the limit, and with `far`. */
export type Row = readonly [
  item: string,
  limit: number,
  far: number,
  send: (size: number, server: Sender) => unknown,
  named: RegExp,
];

const zeros = (size: number) => new Uint8Array(size);
const repeated = (bytes: Uint8Array | string, count: number) =>
  Buffer.alloc(Buffer.byteLength(bytes) * count, bytes);
const list = (count: number, item: unknown = 'a') => Array<unknown>(count).fill(item);

function nested(depth: number) {
  let der = codec.writeNull();
  for (let level = 1; level < depth; level++) der = writeSequence(der);
  return der;
}

/** It takes no room on the disk. */
function fileOf(size: number, { directory }: Sender) {
  const file = join(directory, 'large');
  const descriptor = openSync(file, 'w');
  ftruncateSync(descriptor, size);
  closeSync(descriptor);
  return file;
}

const nameOf = (size: number) =>
  writeSequence(
    writeElement(
      Tag.set,
      writeSequence(codec.writeOid('2.5.4.3'), writeElement(Tag.utf8String, repeated('a', size - 21))),
    ),
  );
const attest = (attObj: Uint8Array) =>
  verifyDeviceAttestation(attObj, { token: '', keyAuthorization: '' }, { anchors: {} }, new Date());
const coseKey = writeCoseKey((await generateKey('ed25519')).publicKey);
const tileEntry = encodeTileEntry({
  type: 'certificate',
  certificate: zeros(1),
  timestamp: 0,
  index: 0,
  chainFingerprints: [],
});
const importing = (...parts: (string | Uint8Array)[]) => {
  const [problem] = readDeviceFile(Buffer.concat(parts.map((part) => Buffer.from(part)))).problems;
  if (problem) throw new Error(problem.message);
};
const body = (path: string, type?: string) => (size: number, server: Sender) => server.post(path, size, type);
const KEY = '/api/v1/signing/accounts/team/keys/key';
const PAYLOADS = `${KEY}/payloads`;

// prettier-ignore
export const LIMITS: readonly Row[] = [
  ['HTTP headers, body', 16 * KIB, 48 * KIB, (size, server) => server.get('/healthz', { padding: 'a'.repeat(size) }), /^431 .*16384 bytes/],
  ['HTTP headers, body', 256 * KIB, 64 * MIB, body('/acme/new-account', 'application/jose+json'), /^413 .*256 KiB/],
  ['HTTP headers, body', 256 * KIB, 4 * MIB, body('/attest'), /^413 .*262144 bytes/],
  ['HTTP headers, body', 256 * KIB, 4 * MIB, body('/log/certificates/ct/v1/add-chain'), /^413 .*262144 bytes/],
  ['Configuration file', MIB, GIB, (size, server) => readConfigFile(fileOf(size, server)), /1 MiB/],

  ['Certificate or CSR', 256 * KIB, 16 * MIB, (size) => parseCertificate(zeros(size)), /262144 bytes/],
  ['Certificate or CSR', 256 * KIB, 16 * MIB, (size) => parseRequest(zeros(size)), /262144 bytes/],
  ['Certificate or CSR', 16 * KIB, 512 * KIB, (size) => readName(readDer(nameOf(size))), /16384 bytes/],
  ['DER: size', MIB, GIB, (size) => readDer(zeros(size)), /1048576 bytes/],
  ['DER: size', 32, 10_000, (depth) => readDer(nested(depth)), /32 levels/],
  ['DER: size', 20_000, 500_000, (count) => readDer(writeSequence(repeated(codec.writeNull(), count - 1))), /20000 elements/],
  ['DER: size', 128, 512 * KIB, (size) => codec.readOid(readDer(writeElement(Tag.oid, repeated('\x7f', size)))), /128 bytes/],
  ['CBOR: nesting', 16, 8 * MIB, (depth) => readCbor(concatBytes(Buffer.alloc(depth - 1, 0x81), zeros(1))), /16 levels/],
  ['CBOR: nesting', 4096, 8 * MIB, (count) => readCbor(concatBytes(Uint8Array.of(0x9f), zeros(count - 1), Uint8Array.of(0xff))), /4096 items/],
  ['PEM: size', 8 * MIB, GIB, (size) => codec.readBlocks(zeros(size)), /8388608 bytes/],
  ['PEM: size', 1000, 100_000, (count) => codec.readBlocks(repeated(codec.toPem('A', zeros(3)), count)), /1000 PEM blocks/],
  ['JWK member', 4096, 8 * MIB, (size) => importJwk({ kty: 'OKP', crv: 'Ed25519', x: 'A'.repeat(size) }), /4096 characters/],
  ['Idempotency key, owner', 200, 8000, (size, server) => server.json('/api/v1/certificates', { csr: 'a' }, { 'idempotency-key': 'a'.repeat(size) }), /^400 .*\b200 printable/],
  ["An API key's owner", 64, 200_000, (size, server) => server.json('/api/v1/keys', { owner: 'a'.repeat(size), role: 'auditor' }), /^400 .*up to 64/],
  ['Message to sign', 128, MIB, (size) => assertKeyName(`ca/${'a'.repeat(size)}`), /up to 128/],
  ['CRL read', 16 * MIB, 32 * MIB, (size) => parseCrl(zeros(size)), /16777216 bytes/],
  ['OCSP request: size', 64 * KIB, 16 * MIB, (size) => parseOcspRequest(zeros(size)), /65536 bytes/],
  ['OCSP request body', 8 * KIB, 4 * MIB, body('/ocsp', 'application/ocsp-request'), /^413 .*8192 bytes/],

  ['Entries of a tree', 65_535, 8 * MIB, (size) => encodeEventEntry({ loggedAt: 0, source: '', type: '', id: '', time: '', data: { a: 'a'.repeat(size) } }), /65535 bytes/],
  ['Entries of a tile', 256, 500_000, (count) => parseDataTile(repeated(tileEntry, count)), /256 entries/],
  ['Entries of a tile', 256, 8 * MIB, (count) => parseEntryBundle(zeros(2 * count)), /256 entries/],
  ['A chain submitted', 10, 30_000, (count, server) => server.json('/log/certificates/ct/v1/add-chain', { chain: list(count, 'AAAA') }), /^400 .*\b10\b/],
  ['Signed note', 512 * KIB, 16 * MIB, (size) => parseNote('a'.repeat(size)), /524288 bytes/],
  ['Signed note', 100, 30_000, (count) => parseNote(`a\n\n${'— a AAAAAAA=\n'.repeat(count)}`), /100 signatures/],
  ['Signed note', 255, MIB, (size) => assertValidOrigin('a'.repeat(size)), /255 bytes/],

  ['A body or gRPC message', 256 * KIB, 64 * MIB, body('/api/v1/certificates'), /^413 .*262144 bytes/],
  ['Certificates per batch', 100, 80_000, (count, server) => server.json('/api/v1/certificates/batch', { items: list(count, { csr: 'a' }).map((item, at) => (at > 100 ? {} : item)) }), /^400 .*\b100\b/],
  ['Items per page', 1000, 1e9, (count, server) => server.get(`/api/v1/certificates?limit=${count}`), /^400 .*\b1000\b/],
  ['Profiles, and patterns', 100, 50_000, (count, server) => server.json('/api/v1/keys', { owner: 'a', role: 'issuer', profiles: list(count) }), /^400 .*\b100\b/],
  ['Name of an account', 100, 30_000, (count, server) => server.json('/api/v1/signing/accounts', { name: 'team', members: list(count, 'a:a') }), /^400 .*\b100\b/],
  ['Attachments', 24 * MIB, 64 * MIB, body('/api/v1/signing/verify'), /^413 .*25165824 bytes/],
  ['Payloads per request', 250, 30_000, (count, server) => server.json(PAYLOADS, { format: 'jws', payloads: list(count, 'AAAA') }), /^400 .*\b250\b/],
  ['Payloads per request', 64 * KIB + 2, 180 * KIB, (size, server) => server.json(PAYLOADS, { format: 'jws', payloads: [codec.toBase64(zeros(size))] }), /^400 .*65536 bytes/],
  ["An oracle's message", 180 * KIB, 190 * KIB, (size, server) => server.json(`${KEY}/sign`, { algorithm: 'Ed25519', message: codec.toBase64(zeros(size)) }), /^400 .*184320 bytes/],
  ['Commas and opening brackets', 262_144, 4_000_000, (count, server) => server.post('/api/v1/signing/verify', repeated('[', count)), /^400 .*262144 commas/],
  ['A recovery request', 2 * MIB, 16 * MIB, body('/api/v1/recoveries'), /^413 .*2097152 bytes/],
  ['A recovery request', 64, 200_000, (count, server) => server.json('/api/v1/recoveries', { certificates: list(count, 'AAAA') }), /^400 .*\b64\b/],
  ['A serial, name or identifier', 256, 200 * KIB, (size, server) => server.json('/api/v1/devices', { serial: 'a'.repeat(size) }), /^400 .*\b256\b/],
  ['A serial, name or identifier', 20, 8000, (count, server) => server.json('/api/v1/devices', { serial: 'a', names: list(count, { type: 'dns', value: 'a' }) }), /^400 .*\b20\b/],
  ['Pending devices; EK', 8, 30_000, (count, server) => server.json('/attest', { ekCerts: list(count, 'AAAA'), params: { public: 'AAAA' } }), /^400 .*\b8 items/],
  ['Bad rows that a refused', 50, 20_000, (count, server) => server.json('/api/v1/devices/import', { file: btoa(`serial\nA1\n${'-\n'.repeat(count)}`) }), /^400 .*line 52: [^:]*; and \d+ more/],

  // The protocol's errors are numbers, with no room for a limit.
  ['A request; a gRPC message', 512 * KIB, 16 * MIB, (size) => decodeRequest(encodeCbor([1, new Map([[99, zeros(size - 10)]])])), /too large/],
  ['Items of a chain', 67, 300, (count) => readDiceChain(concatBytes(Uint8Array.of(0x99), codec.u16(count), repeated(coseKey, count))), /67 items/],

  ['An attestation object', 256 * KIB, GIB, (size) => attest(zeros(size)), /262144 bytes/],
  ['An attestation object', 512 * KIB, 16 * MIB, (size) => readRegistration({ response: { clientDataJSON: 'A'.repeat(size), attestationObject: 'AAAA' } }), /524288 characters/],
  ['Certificates in `x5c`', 10, 4000, (count) => attest(encodeCbor({ fmt: 'apple', attStmt: { x5c: list(count, zeros(1)) } })), /10 certificates/],
  ['Parts of a compound', 4, 4000, (count) => attest(encodeCbor({ fmt: 'compound', attStmt: list(count) })), /4 parts/],
  ['A credential ID', 1023, 65_535, (size) => readAuthenticatorData(concatBytes(zeros(32), Uint8Array.of(0x41), zeros(20), codec.v16(zeros(size)))), /1023 bytes/],

  ['The body of an import', 48 * MIB, 64 * MIB, body('/api/v1/devices/import'), /^413 .*50331648 bytes/],
  ['A file to import', 35 * MIB, GIB, (size, server) => importFile({}, fileOf(size, server)), /36700160 bytes/],
  ['A file to import', 200_000, 200_100, (count) => importing('serial\n', repeated('A1\n', count)), /200,000 rows/],
  ['A file to import', 1_100_000, 16 * MIB, (count) => importing(repeated('\n', count - 1), 'a'), /1,100,000 lines/],
  ['A file to import', 1_000_000, 16 * MIB, (size) => importing(repeated('a', size)), /1,000,000 characters/],
  ['Its columns', 256, 20_000, (count) => importing('serial', repeated(',a', count - 1), '\nA1'), /256 columns/],
  ['Its columns', 100, 100_000, (line) => importing(repeated('1\n', line - 1), 'serial\nA1'), /first 100 lines/],
  ['A header, serial or name', 256, 100_000, (size) => importing('serial,', repeated('a', size), '\nA1'), /256 characters/],
  ['A header, serial or name', 256, 900_000, (size) => importing('serial\n', repeated('1', size)), /256 characters/],
  ['A header, serial or name', 8192, 900_000, (size) => importing('serial,note\nA1,', repeated('a', size)), /8192 characters/],
  ['A file given to the command line', 8 * MIB, GIB, (size, server) => readInput(fileOf(size, server), () => undefined), /8388608 bytes/],
];
