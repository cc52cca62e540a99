import { toBase64 } from '@rootline/codec';
import { generateKey } from '@rootline/hybrid';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { acceptCosignatures, cosign, cosignerVerifiers, parseCosignerKey } from './cosignature.ts';
import { noteVerifier } from './note-key.ts';
import { formatAddCheckpoint, parseAddCheckpoint } from './witness-protocol.ts';
import { authenticateCheckpoint } from './witness-rules.ts';

const newCosigner = async () => ({
  name: 'witness.test/w1',
  ed25519: await generateKey('ed25519'),
  mlDsa: await generateKey('ml-dsa-44'),
});
const [cosigner, stranger] = [await newCosigner(), await newCosigner()];
const verifiers = cosignerVerifiers(cosigner);
const HASH = toBase64(new Uint8Array(32));
const [TEXT, OTHER] = [`log.test\n5\n${HASH}\n`, `log.test\n6\n${HASH}\n`];
const NOW = 1_800_000_000_000;
const lines = await cosign(TEXT, cosigner, NOW);
const split = (text: string) => text.split(/(?<=\n)/);
const refusal = (code: string) => expect.objectContaining({ code });

describe("a witness's answer", async () => {
  it('is cut down to one line for each known key', async () => {
    const answer = (await cosign(TEXT, stranger, NOW)) + lines + (await cosign(TEXT, cosigner, NOW + 1000));
    expect(acceptCosignatures(TEXT, answer, verifiers, NOW)).toBe(lines);
  });

  const ofOther = await cosign(OTHER, cosigner, NOW);
  it.each([
    ['is empty', '', 'NOTE_MALFORMED'],
    ['lacks the ML-DSA line', split(lines)[0]!, 'NOTE_SIGNATURE_MISSING'],
    ['lacks the Ed25519 line', split(lines)[1]!, 'NOTE_SIGNATURE_MISSING'],
    ['is by other keys', await cosign(TEXT, stranger, NOW), 'NOTE_SIGNATURE_MISSING'],
    ["has another tree's Ed25519 line", split(ofOther)[0]! + split(lines)[1], 'NOTE_SIGNATURE_INVALID'],
    ["has another tree's ML-DSA line", split(lines)[0]! + split(ofOther)[1], 'NOTE_SIGNATURE_INVALID'],
    ['lengthens the text', `more\n\n${lines}`, 'NOTE_MALFORMED'],
    ['has no time', await cosign(TEXT, cosigner, 0), 'COSIGNATURE_TIME_INVALID'],
    ['is from the future', await cosign(TEXT, cosigner, NOW + 301_000), 'COSIGNATURE_TIME_INVALID'],
  ])('is refused if it %s', (_, answer, code) => {
    expect(() => acceptCosignatures(TEXT, answer, verifiers, NOW)).toThrow(refusal(code));
  });
});

it('cosigns nothing but a checkpoint', async () => {
  await expect(cosign('hello\n', cosigner, NOW)).rejects.toEqual(refusal('CHECKPOINT_MALFORMED'));
});

it("does not take a log's type of key for a witness's", () => {
  const { vkey } = noteVerifier('ed25519', 'log.test', cosigner.ed25519.publicKey);
  expect(() => parseCosignerKey(vkey)).toThrow(refusal('LOG_KEY_UNSUPPORTED'));
});

it("takes extension lines only if one of the log's keys covers them", async () => {
  const text = `${TEXT}extension\n`;
  const checkpoint = `${text}\n${await cosign(text, cosigner, NOW)}`;
  expect(authenticateCheckpoint(checkpoint, new Map([['log.test', verifiers]]))).toMatchObject({
    checkpoint,
  });
  expect(() => authenticateCheckpoint(checkpoint, new Map([['log.test', [verifiers[1]]]]))).toThrow(
    refusal('WITNESS_CHECKPOINT_UNSIGNED'),
  );
});

describe('an add-checkpoint request', () => {
  it('is read as it was written', async () => {
    const request = fc.record({
      oldSize: fc.maxSafeNat(),
      proof: fc.array(fc.uint8Array({ minLength: 32, maxLength: 32 }), { maxLength: 63, size: 'max' }),
      checkpoint: fc.constant(`${TEXT}\n${lines}`),
    });
    await fc.assert(
      fc.property(request, (one) => void expect(parseAddCheckpoint(formatAddCheckpoint(one))).toEqual(one)),
    );
  });

  it.each([
    'old 1\n',
    '\n\n',
    'new 1\n\n',
    'old 01\n\n',
    'old -1\n\n',
    'old 1e3\n\n',
    'old 9007199254740992\n\n',
    'old 1\r\n\n',
    'old 1\nAAAA\n\n',
    `old 1\n${HASH} \n\n`,
    `old 1\n${`${HASH}\n`.repeat(64)}\n`,
  ])('is refused when malformed (%#)', (body) => {
    expect(() => parseAddCheckpoint(body)).toThrow(refusal('REQUEST_INVALID'));
  });
});
