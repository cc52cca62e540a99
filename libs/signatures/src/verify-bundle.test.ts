import { toHex, utf8 } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { generateKey } from '@rootline/hybrid';
import * as tlog from '@rootline/tlog';
import type { RevocationReason } from '@rootline/x509';
import { encodeCrlEntry } from '@rootline/x509';
import { type Change, createAuthority, day, nameOf, NOW } from '@rootline/x509/testing';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  type Bundle,
  type BundleQuery,
  bundleToJson,
  encodeStatement,
  parseBundle,
  statementMessage,
  verifyBundle,
  wantedDigests,
} from './index.ts';

const refusal = (code: string, message = /./) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });
const hashOf = (bytes: Uint8Array) => toHex(sha256(bytes));
const COMPOSITE = 'mldsa44-ecdsa-p256';
const ML_DSA_44_BYTES = 2420;

const origin = 'ca.test/log/events';
const signers = { ecdsa: await generateKey('ecdsa-p256'), mlDsa: await generateKey('ml-dsa-44') };
const tree = {
  name: 'events',
  kind: 'events',
  frozen: false,
  origin,
  ecdsa: signers.ecdsa.publicKey,
  mlDsa: signers.mlDsa.publicKey,
} as const;
const ca = await createAuthority('Root', COMPOSITE);
const teamKey = await generateKey(COMPOSITE);
const trust = { roots: [{ hierarchy: 'composite', der: ca.certificate.der }], trees: [tree] };
const digests = { sha256: hashOf(utf8('artifact')) };
const sbom = { kind: 'sbom', name: 'sbom.json', content: utf8('{}') };

async function signed({
  key = teamKey,
  certificate: change = {} as Change,
  entry = {},
  data = {},
  statement = encodeStatement({ name: 'app.tar', digest: digests }, [sbom]),
} = {}): Promise<Bundle & { serial: Uint8Array }> {
  const names = [nameOf('uri:urn:rootline:signer:web:release:2')];
  const { der, serial } = await ca.issue({
    spki: key.publicKey.spki,
    names,
    extendedKeyUsage: ['codeSigning'],
    ...change,
  });
  const signature = await key.sign(statementMessage(statement));
  const extra = tlog.encodeEventEntry({
    ...{
      id: '1',
      loggedAt: NOW.getTime(),
      time: NOW.toISOString(),
      source: '/rootline/signing',
      type: 'rootline.events.v1.SignatureMade',
      ...entry,
    },
    data: {
      ...{ id: '1', format: 'bundle', account: 'web', key: 'release', version: 2, actor: 'key:ci/1' },
      ...{
        certificateSha256: hashOf(der),
        signatures: [
          { messageSha256: hashOf(statementMessage(statement)), signatureSha256: hashOf(signature) },
        ],
        ...data,
      },
    },
  });
  const checkpoint = await tlog.signCheckpoint(
    { origin, size: 1, root: tlog.leafHash(extra), timestamp: NOW.getTime() },
    signers,
  );
  return {
    serial,
    statement,
    signature,
    chain: [der],
    attachments: [sbom],
    tlogProof: tlog.formatProofFile({ extra, index: 0, hashes: [], checkpoint }),
  };
}

const good = await signed();
const verify = (change: Partial<Bundle> = {}, query: Partial<BundleQuery> = {}) =>
  verifyBundle({ ...good, ...change }, { trust, digests, ...query });
const flipped = (bytes: Uint8Array, at: number) => bytes.with(at, bytes.at(at)! ^ 1);

it('signs the encoding that DSSE defines', () => {
  expect(Buffer.from(statementMessage(utf8('é'))).toString()).toBe(
    'DSSEv1 28 application/vnd.in-toto+json 2 é',
  );
});

it('says who signed what, and when by the log', () => {
  expect(wantedDigests(good)).toEqual(['sha256']);
  expect(verify({}, { signer: { account: 'web' } })).toMatchObject({
    ...{ signer: { account: 'web', key: 'release', version: 2 }, actor: 'key:ci/1', postQuantum: true },
    ...{ subject: { name: 'app.tar' }, attachments: [sbom], inclusion: { loggedAt: NOW.getTime() } },
  });
});

it('does not call a classical signature post-quantum for its chain', async () => {
  expect(verify(await signed({ key: await generateKey('ed25519') })).postQuantum).toBe(false);
});

describe('a refusal names the check', async () => {
  const twin = await signed();
  const stranger = await createAuthority('Root', COMPOSITE);

  it.each<[string, Partial<Bundle>, string, RegExp?]>([
    ['another statement', { statement: flipped(good.statement, 60) }, 'BUNDLE_SIGNATURE_INVALID'],
    ['a bad ML-DSA half', { signature: flipped(good.signature, 0) }, 'BUNDLE_SIGNATURE_INVALID'],
    ['a bad ECDSA half', { signature: flipped(good.signature, -1) }, 'BUNDLE_SIGNATURE_INVALID'],
    ['no ECDSA half', { signature: good.signature.subarray(0, ML_DSA_44_BYTES) }, 'BUNDLE_SIGNATURE_INVALID'],
    ['a sound signature that was not logged', { signature: twin.signature }, 'BUNDLE_NOT_LOGGED'],
    ['another certificate of the key', { chain: twin.chain }, 'BUNDLE_NOT_LOGGED'],
    ['no proof', { tlogProof: '' }, 'BUNDLE_NOT_LOGGED'],
    [
      'a proof without its event',
      { tlogProof: good.tlogProof.replace(/extra .*\n/, '') },
      'BUNDLE_NOT_LOGGED',
      /does not hold its event/,
    ],
    [
      'an event that is not in the tree',
      { ...twin, tlogProof: good.tlogProof.replace(/extra .*/, /extra .*/.exec(twin.tlogProof)![0]) },
      'BUNDLE_NOT_LOGGED',
      /another event/,
    ],
    [
      "a checkpoint without the log's ML-DSA signature",
      { tlogProof: good.tlogProof.replace(/— .*\n$/, '') },
      'BUNDLE_NOT_LOGGED',
    ],
    ['an unreadable chain', { chain: [utf8('x')] }, 'BUNDLE_CHAIN_INVALID'],
    [
      'a changed attachment',
      { attachments: [{ ...sbom, content: utf8('[]') }] },
      'BUNDLE_ATTACHMENT_MISMATCH',
      /sbom.json.* was changed/,
    ],
    [
      'an attachment of another kind',
      { attachments: [{ ...sbom, kind: 'provenance' }] },
      'BUNDLE_ATTACHMENT_MISMATCH',
    ],
    ['a missing attachment', { attachments: [] }, 'BUNDLE_ATTACHMENT_MISMATCH', /is missing/],
    ['an added attachment', { attachments: [sbom, sbom] }, 'BUNDLE_ATTACHMENT_MISMATCH', /was not signed/],
  ])('for %s', (_, change, code, message) => {
    expect(() => verify(change)).toThrow(refusal(code, message));
  });

  it.each<[string, Partial<BundleQuery>, string]>([
    ['another artifact', { digests: { sha256: hashOf(utf8('other')) } }, 'BUNDLE_ARTIFACT_MISMATCH'],
    [
      'only a digest that was not signed',
      { digests: { sha512: digests.sha256 } },
      'BUNDLE_ARTIFACT_MISMATCH',
    ],
    ['another account', { signer: { account: 'we' } }, 'BUNDLE_SIGNER_UNEXPECTED'],
    ['another key', { signer: { account: 'web', key: 'test' } }, 'BUNDLE_SIGNER_UNEXPECTED'],
    [
      'another root',
      { trust: { ...trust, roots: [{ hierarchy: 'composite', der: stranger.certificate.der }] } },
      'BUNDLE_CHAIN_INVALID',
    ],
    [
      'a tree of certificates',
      { trust: { ...trust, trees: [{ ...tree, kind: 'certificates' }] } },
      'BUNDLE_NOT_LOGGED',
    ],
    ['no CRL, when one is asked for', { revocation: { crls: [], now: NOW } }, 'BUNDLE_CHAIN_INVALID'],
  ])('for %s', (_, query, code) => {
    expect(() => verify({}, query)).toThrow(refusal(code));
  });

  it.each<[string, Parameters<typeof signed>[0], string]>([
    ['a TLS certificate', { certificate: { extendedKeyUsage: ['serverAuth'] } }, 'BUNDLE_CHAIN_INVALID'],
    ["another signer's certificate", { data: { account: 'payments' } }, 'BUNDLE_CHAIN_INVALID'],
    ['a logging after expiry', { entry: { loggedAt: day(11).getTime() } }, 'BUNDLE_CHAIN_INVALID'],
    ['a logging before the certificate', { entry: { loggedAt: day(-11).getTime() } }, 'BUNDLE_CHAIN_INVALID'],
    ['an event of another service', { entry: { source: '/rootline/ca' } }, 'BUNDLE_NOT_LOGGED'],
    [
      'an event of another type',
      { entry: { type: 'rootline.events.v1.CertificateRevoked' } },
      'BUNDLE_NOT_LOGGED',
    ],
    ['a raw signature', { data: { format: 'raw' } }, 'BUNDLE_NOT_LOGGED'],
    [
      'a statement without a digest',
      { statement: encodeStatement({ name: 'any', digest: {} }, [sbom]) },
      'BUNDLE_MALFORMED',
    ],
  ])('for %s, signed and logged', async (_, change, code) => {
    const bundle = await signed(change);
    expect(() => verify(bundle)).toThrow(refusal(code));
  });
});

describe('long after its certificate has expired', () => {
  const now = day(400);
  const withCrl = async (entries: Uint8Array[], nextUpdate = day(401)) => ({
    revocation: { now, crls: [await ca.crl({ thisUpdate: day(398), nextUpdate, entries })] },
  });

  it.each<[RevocationReason, number, boolean]>([
    ['superseded', 1, true],
    ['cessationOfOperation', 1, true],
    ['superseded', -60 / 86_400, true],
    ['superseded', -61 / 86_400, false],
    ['keyCompromise', 300, false],
    ['unspecified', 1, false],
    ['privilegeWithdrawn', 1, false],
  ])('a revocation as %s on day %f leaves a bundle valid: %s', async (reason, when, isValid) => {
    const query = await withCrl([encodeCrlEntry({ serial: good.serial, revokedAt: day(when), reason })]);
    if (isValid) expect(verify({}, query).id).toBe('1');
    else expect(() => verify({}, query)).toThrow(refusal('BUNDLE_REVOKED'));
  });

  it('a CRL must be current now', async () => {
    expect(verify({}, await withCrl([])).id).toBe('1');
    const stale = await withCrl([], day(399));
    expect(() => verify({}, stale)).toThrow(refusal('BUNDLE_CHAIN_INVALID', /CRL/));
  });
});

describe('a bundle file', () => {
  const json = bundleToJson(good);
  const text = JSON.stringify(json, null, 2);

  it('is read in UTF-16 with CRLF, text around it and members of a later release', () => {
    const saved = `\ufeffBundle:\n${JSON.stringify({ ...json, more: 1 }, null, 2)}\nBye`.replaceAll(
      '\n',
      '\r\n',
    );
    expect(verify(parseBundle(Buffer.from(saved, 'utf16le'))).id).toBe('1');
  });

  it('is read with its envelope in URL-safe base64, as DSSE demands', () => {
    const [payload, sig] = [good.statement, good.signature].map((bytes) =>
      Buffer.from(bytes).toString('base64url'),
    );
    const dsseEnvelope = { ...(json.dsseEnvelope as object), payload, signatures: [{ sig }] };
    expect(verify(parseBundle(utf8(JSON.stringify({ ...json, dsseEnvelope })))).id).toBe('1');
  });

  it.each([
    [{ mediaType: 'application/vnd.dev.sigstore.bundle.v0.3+json' }, /mediaType/],
    [{ certificateChain: [] }, /certificateChain/],
    [{ certificateChain: Array(17).fill('') }, /certificateChain/],
    [{ attachments: [{ ...sbom, content: '*' }] }, /attachments.0.content/],
  ])('is refused with change %#', (change, message) => {
    expect(() => parseBundle(utf8(JSON.stringify({ ...json, ...change })))).toThrow(
      refusal('BUNDLE_MALFORMED', message),
    );
  });

  it('never verifies as anything else when a character is damaged', async () => {
    const expected = verify();
    const property = fc.property(
      fc.noBias(fc.nat(text.length - 1)),
      fc.string({ minLength: 1, maxLength: 1 }),
      (at, character) => {
        let outcome;
        try {
          outcome = verify(parseBundle(utf8(text.slice(0, at) + character + text.slice(at + 1))));
        } catch (error) {
          return void expect(error).toBeInstanceOf(PkiError);
        }
        expect(JSON.stringify({ ...outcome, path: [] })).toBe(JSON.stringify({ ...expected, path: [] }));
      },
    );
    await fc.assert(property, { numRuns: 300 });
  });
});
