import { readDer, utf8, writeOctetString, writeSequence } from '@rootline/codec';
import { encodeCbor } from '@rootline/codec/cbor';
import { parseCertificate, writeDeviceName } from '@rootline/x509';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  challenge,
  decode,
  key,
  NOW,
  otherKey,
  refusal,
  stranger,
  subject,
  trust,
  vendor,
  verify,
  withMembers,
} from '../test/fixtures.ts';
import { FIDO_OIDS } from './formats/packed.ts';
import { DEVICE_VERIFIERS, verifyDeviceAttestation } from './index.ts';
import { PACKED_SUBJECT, SoftwareTpm, testDiceDevice } from './testing/index.ts';

const [tpm, dice] = await Promise.all([SoftwareTpm.create(), testDiceDevice('ed25519')]);
const akChain = await tpm.certifyAk(vendor.ca, [
  writeDeviceName({ type: 'permanent-identifier', value: '12345' }),
]);
const packed = { alg: -7, sig: await key.sign(utf8(challenge.keyAuthorization)) };
const packedChain = await vendor.ca.x5c(key.publicKey.spki, {
  subject: PACKED_SUBJECT,
  extensions: { [FIDO_OIDS.serial]: writeOctetString(Uint8Array.of(0x12, 0xab)) },
});
const GOOD = {
  apple: await vendor.apple(subject),
  step: await vendor.step(subject),
  'android-key': await vendor.androidKey(subject),
  tpm: await tpm.attest(key.publicKey, challenge.keyAuthorization, akChain),
  packed: encodeCbor({ fmt: 'packed', attStmt: { ...packed, x5c: packedChain } }),
  dice: await dice.attest(key, challenge.keyAuthorization),
};
const compound = (...parts: Uint8Array[]) => encodeCbor({ fmt: 'compound', attStmt: parts.map(decode) });
const anyRefusal = expect.objectContaining({ code: expect.stringMatching(/^ATTESTATION_/) });

describe.each([
  ['apple', 'attca', '12345', 'CHALLENGE_MISMATCH'],
  ['step', 'basic', '12345', 'SIGNATURE_INVALID'],
  ['android-key', 'basic', '12345', 'SIGNATURE_INVALID'],
  ['tpm', 'attca', '12345', 'CHALLENGE_MISMATCH'],
  ['packed', 'basic', '12ab', 'SIGNATURE_INVALID'],
  ['dice', 'basic', undefined, 'CHALLENGE_MISMATCH'],
] as const)('a statement of the format %s', (fmt, type, serial, replayed) => {
  it('gives its key and identifier', async () => {
    const identifiers = [{ type: 'permanent-identifier', value: serial ?? dice.rootId }];
    const result = await verify(GOOD[fmt]);
    expect(result).toMatchObject({ fmt, type, identifiers, key: { spki: key.publicKey.spki } });
    expect([result.serial, result.chain.at(-1)]).toEqual([serial, fmt === 'dice' ? undefined : vendor.root]);
  });

  it('is refused for another token, and unless it is from Apple, for another account', async () => {
    const under = (token: string, thumbprint: string) =>
      verifyDeviceAttestation(GOOD[fmt], { token, keyAuthorization: `${token}.${thumbprint}` }, trust, NOW);
    await expect(under('next', 'thumbprint')).rejects.toThrow(refusal(replayed));
    if (fmt === 'apple') await expect(under('token', 'other')).resolves.toMatchObject({ serial });
    else await expect(under('token', 'other')).rejects.toThrow(refusal(replayed));
  });

  it('is refused with any signed byte altered', () =>
    fc.assert(
      fc.asyncProperty(fc.nat(), fc.nat(), fc.integer({ min: 1, max: 255 }), async (which, at, mask) => {
        const attObj = GOOD[fmt].slice();
        const { x5c = [], sig, certInfo, pubArea } = decode(attObj).attStmt;
        const parts = [...x5c, sig, certInfo, pubArea].filter(Boolean) as Uint8Array[];
        const part = parts[which % parts.length]!;
        part[at % part.length]! ^= mask;
        await expect(verify(attObj)).rejects.toThrow(anyRefusal);
      }),
    ));
});

it.each(['apple', 'step', 'android-key', 'tpm', 'packed'] as const)(
  "trusts %s only under its own format's root",
  async (fmt) => {
    for (const own of [[], [stranger.root]])
      await expect(verify(GOOD[fmt], { anchors: { ...trust.anchors, [fmt]: own } })).rejects.toThrow(
        refusal('UNTRUSTED'),
      );
  },
);

it('meets damaged objects with a refusal, or the same result', () => {
  const objects = [...Object.values(GOOD), compound(GOOD.apple, GOOD.tpm)];
  return fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...objects),
      fc.nat(),
      fc.nat(3),
      fc.uint8Array({ maxLength: 3 }),
      async (good, at, cut, put) => {
        const damaged = Uint8Array.from([...good].toSpliced(at % good.length, cut, ...put));
        await verify(damaged).then(
          (result) => expect(result.key.spki).toEqual(key.publicKey.spki),
          (error) => expect(error).toEqual(anyRefusal),
        );
      },
    ),
    { numRuns: 500 },
  );
});

it.each([
  ['none', encodeCbor({ fmt: 'none', attStmt: {} }), 'FORMAT_UNSUPPORTED', /no evidence/],
  ['fido-u2f', encodeCbor({ fmt: 'fido-u2f', attStmt: {} }), 'FORMAT_UNSUPPORTED', /cannot sign/],
  [
    'an unknown format',
    encodeCbor({ fmt: 'constructor', attStmt: {} }),
    'FORMAT_UNSUPPORTED',
    /not accepted/,
  ],
  ['a format with a line break', encodeCbor({ fmt: 'a\nb', attStmt: {} }), 'MALFORMED', /name of a format/],
  ['self attestation', encodeCbor({ fmt: 'packed', attStmt: packed }), 'UNTRUSTED', /self attestation/],
  ['ECDAA', withMembers(GOOD.tpm, { ecdaaKeyId: new Uint8Array(32) }), 'ECDAA_UNSUPPORTED', /ECDAA/],
  ['SHA-1 outside tpm', withMembers(GOOD.packed, { alg: -65535 }), 'ALGORITHM_UNSUPPORTED', /-65535/],
  ['the algorithm of another key', withMembers(GOOD.packed, { alg: -257 }), 'ALGORITHM_UNSUPPORTED', /-257/],
  ['an empty x5c', withMembers(GOOD.apple, { x5c: [] }), 'MALFORMED', /empty/],
  [
    'a long x5c',
    withMembers(GOOD.apple, { x5c: Array(11).fill(vendor.root.der) }),
    'MALFORMED',
    /limit of 10/,
  ],
  [
    'a large object',
    withMembers(GOOD.apple, { more: new Uint8Array(2 ** 18) }),
    'MALFORMED',
    /limit of 262144/,
  ],
  ['no attStmt', encodeCbor({ fmt: 'tpm' }), 'MALFORMED', /no attStmt/],
])('refuses %s', (_, attObj, reason, message) =>
  expect(verify(attObj)).rejects.toThrow(refusal(reason, message)),
);

it('refuses a packed certificate of version 1', async () => {
  const [tbs, ...rest] = readDer(
    (await vendor.ca.issue(key.publicKey.spki, { subject: PACKED_SUBJECT })).der,
  ).children;
  const old = writeSequence(
    writeSequence(...tbs!.children.slice(1).map(({ raw }) => raw)),
    ...rest.map(({ raw }) => raw),
  );
  await expect(
    verify(withMembers(GOOD.packed, { x5c: [old] }), { anchors: { packed: [parseCertificate(old)] } }),
  ).rejects.toThrow(refusal('CERTIFICATE_UNFIT', /version 3/));
});

describe('a dice statement', () => {
  it('gives its root and its layers', async () => {
    expect(await verify(GOOD.dice)).toMatchObject({
      diceRootId: dice.rootId,
      claims: { layers: [{ mode: 'normal' }], weakestAlgorithm: 'ed25519', postQuantum: false },
    });
  });

  it('is held to the policy', async () => {
    const debugging = await dice.attest(key, challenge.keyAuthorization, { mode: 'debug' });
    await expect(verify(debugging)).rejects.toThrow(refusal('POLICY_VIOLATED', /debug/));
    await expect(verify(debugging, { dicePolicy: { modes: 'any' } })).resolves.toMatchObject({ fmt: 'dice' });
  });

  it("needs its root, and its own leaf's signature", async () => {
    const { sig } = decode(await dice.attest(otherKey, challenge.keyAuthorization)).attStmt;
    await expect(verify(withMembers(GOOD.dice, { sig }))).rejects.toThrow(refusal('SIGNATURE_INVALID'));
    const pem = new TextDecoder().decode(decode(GOOD.dice).attStmt.chain as Uint8Array);
    const chain = utf8(pem.slice(pem.indexOf('-----BEGIN CERTIFICATE')));
    await expect(verify(withMembers(GOOD.dice, { chain }))).rejects.toThrow(
      refusal('UNTRUSTED', /begin with its root/),
    );
  });
});

describe('a compound statement', async () => {
  it('joins its parts', async () => {
    const result = await verify(compound(GOOD.dice, GOOD.tpm, GOOD.step));
    expect(result).toMatchObject({
      ...{ fmt: 'compound', type: 'attca', serial: '12345', diceRootId: dice.rootId },
      identifiers: [{ value: dice.rootId }, { value: '12345' }],
      claims: { parts: [{ fmt: 'dice' }, { fmt: 'tpm' }, { claims: { pinPolicy: 'once' } }] },
    });
    expect(result.chain.at(-1)).toBe(vendor.root);
  });

  const otherDice = await (await testDiceDevice('ed25519')).attest(key, challenge.keyAuthorization);
  it.each([
    ['two keys', [GOOD.tpm, await vendor.apple({ ...subject, key: otherKey })], 'PARTS_DISAGREE', /key/],
    ['two serials', [GOOD.tpm, await vendor.apple({ ...subject, serial: '6' })], 'PARTS_DISAGREE', /serial/],
    ['two DICE roots', [GOOD.dice, otherDice], 'PARTS_DISAGREE', /DICE root/],
    ['an untrusted part', [GOOD.tpm, await stranger.apple(subject)], 'UNTRUSTED', /apple/],
    [
      'one statement twice',
      [GOOD['android-key'], GOOD['android-key']],
      'MALFORMED',
      /differ in their format/,
    ],
    ['one part', [GOOD.tpm], 'MALFORMED', /2 to 4/],
    ['five parts', Array(5).fill(GOOD.tpm), 'MALFORMED', /2 to 4/],
    ['a compound part', [GOOD.tpm, compound(GOOD.tpm, GOOD.step)], 'MALFORMED', /another/],
  ])('is refused with %s', (_, parts, reason, message) =>
    expect(verify(compound(...parts))).rejects.toThrow(refusal(reason, message)),
  );

  it('lets in no format that the caller left out', async () => {
    const verifiers = DEVICE_VERIFIERS.filter(({ fmt }) => fmt !== 'apple');
    await expect(
      verifyDeviceAttestation(compound(GOOD.tpm, GOOD.apple), challenge, trust, NOW, verifiers),
    ).rejects.toThrow(refusal('FORMAT_UNSUPPORTED', /"apple"/));
  });
});
