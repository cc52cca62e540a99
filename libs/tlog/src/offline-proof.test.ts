import { concatBytes, toBase64, toHex, toPem, u64, utf8 } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { generateKey } from '@rootline/hybrid';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import * as tlog from './index.ts';

const origin = 'ca.test/log/certificates';
const signers = { ecdsa: await generateKey('ecdsa-p256'), mlDsa: await generateKey('ml-dsa-44') };
const keys = { origin, ecdsa: signers.ecdsa.publicKey, mlDsa: signers.mlDsa.publicKey };
const der = Uint8Array.of(0x30, 0);
const root = { hierarchy: 'hybrid', fingerprint: toHex(sha256(der)), certificate: toPem('CERTIFICATE', der) };
const log = {
  ...{
    name: 'certificates',
    kind: 'certificates',
    frozen: false,
    origin,
    logId: toBase64(tlog.logId(keys.ecdsa)),
  },
  ...{ ecdsaPublicKey: toBase64(keys.ecdsa.spki), mlDsaPublicKey: toBase64(keys.mlDsa.spki) },
  verifierKeys: tlog.checkpointVerifierKeys(keys),
};
const textOf = (change = {}) => JSON.stringify({ version: 1, roots: [root], logs: [log], ...change });
const trust = tlog.parseTrust(utf8(textOf()));
const refusal = (code: string) => expect.objectContaining({ code });

describe('trust.json', () => {
  it('is read in UTF-16, with text around it and with members of a later release', () => {
    const { roots, trees } = tlog.parseTrust(
      Buffer.from(`\ufeffHere:\r\n${textOf({ more: 1 })}\r\nBye`, 'utf16le'),
    );
    expect([roots, trees.map(({ mlDsa }) => toBase64(mlDsa.spki))]).toEqual([
      [{ hierarchy: 'hybrid', der }],
      [log.mlDsaPublicKey],
    ]);
  });

  it.each([
    { version: 2 },
    { roots: [] },
    { roots: [{ ...root, fingerprint: '00' }] },
    { logs: [log, log] },
    { logs: [{ ...log, name: '../other' }] },
    { logs: [{ ...log, origin: 'other.test/log' }] },
    { logs: [{ ...log, mlDsaPublicKey: log.ecdsaPublicKey }] },
    { logs: [{ ...log, mlDsaPublicKey: undefined }] },
  ])('is refused with change %#', (change) => {
    expect(() => tlog.parseTrust(utf8(textOf(change)))).toThrow(refusal('TRUST_FILE_INVALID'));
  });

  it('never yields other keys when a character is damaged', async () => {
    const text = textOf();
    const property = fc.property(
      fc.noBias(fc.nat(text.length - 1)),
      fc.string({ minLength: 1, maxLength: 1 }),
      (at, character) => {
        let read;
        try {
          read = tlog.parseTrust(utf8(text.slice(0, at) + character + text.slice(at + 1)));
        } catch (error) {
          return void expect(error).toEqual(refusal('TRUST_FILE_INVALID'));
        }
        expect([read.roots[0]!.der, tlog.checkpointVerifierKeys(read.trees[0]!)]).toEqual([
          der,
          log.verifierKeys,
        ]);
      },
    );
    await fc.assert(property);
  });
});

describe("a certificate's proof", async () => {
  const certificate = utf8('certificate');
  const leaf = tlog.entryLeafHash({ type: 'certificate', certificate, index: 1, timestamp: 7 });
  const hashes = [sha256(der)];
  const checkpoint = await tlog.signCheckpoint(
    { origin, size: 2, root: tlog.nodeHash(hashes[0]!, leaf), timestamp: 9 },
    signers,
  );
  const proof = { extra: u64(7), index: 1, hashes, checkpoint };
  const verify = (change = {}, policy?: tlog.WitnessPolicy) =>
    tlog.verifyCertificateProof(certificate, { ...proof, ...change }, trust, policy);

  async function witness(name: string) {
    const key = await generateKey('ed25519');
    const { vkey, keyId } = tlog.noteVerifier('ed25519-cosignature', name, key.publicKey);
    const signature = await key.sign(utf8(`cosignature/v1\ntime 9\n${tlog.parseNote(checkpoint).text}`));
    return { key, vkey, line: `— ${name} ${toBase64(concatBytes(keyId, u64(9), signature))}\n` };
  }
  const [one, twin, two] = [await witness('one'), await witness('one'), await witness('two')];

  it('gives its place and time, and holds for no other certificate', () => {
    expect(verify()).toMatchObject({ tree: 'certificates', index: 1, loggedAt: 7, witnesses: [] });
    expect(() => tlog.verifyCertificateProof(der, proof, trust)).toThrow(refusal('INCLUSION_PROOF_INVALID'));
  });

  it.each([
    ['INCLUSION_PROOF_INVALID', { extra: u64(6) }],
    ['INCLUSION_PROOF_INVALID', { index: 0 }],
    ['NOTE_SIGNATURE_MISSING', { checkpoint: checkpoint.replace(/— .*\n$/, '') }],
    ['CHECKPOINT_WRONG_ORIGIN', { checkpoint: `other.${checkpoint}` }],
  ])('is refused with %s', (code, change) => {
    expect(() => verify(change)).toThrow(refusal(code));
  });

  it("counts each witness once, and never the log's own key", () => {
    const policy = tlog.witnessPolicy([one.vkey, twin.vkey, two.vkey, log.verifierKeys[1]!], 2);
    expect(verify({ checkpoint: checkpoint + one.line + two.line }, policy).witnesses).toEqual([
      'one',
      'two',
    ]);
    expect(() => verify({ checkpoint: checkpoint + one.line + one.line + twin.line }, policy)).toThrow(
      refusal('WITNESS_QUORUM_MISSING'),
    );
  });

  it.each([
    ['USAGE', [one.vkey, twin.vkey], 2],
    ['USAGE', [one.vkey], 0],
    ['USAGE', [one.vkey, tlog.noteVerifier('ed25519-cosignature', 'alias', one.key.publicKey).vkey], 2],
    ['LOG_KEY_UNSUPPORTED', [log.verifierKeys[0]!], 1],
  ])('refuses a policy with %s', (code, vkeys, quorum) => {
    expect(() => tlog.witnessPolicy(vkeys, quorum)).toThrow(refusal(code));
  });
});
