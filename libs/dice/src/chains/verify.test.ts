import { generateKeyPairSync } from 'node:crypto';
import {
  concatBytes,
  constructedTag,
  fromHex,
  primitiveTag,
  readDer,
  toHex,
  toPem,
  utf8,
  writeBitString,
  writeBoolean,
  writeElement,
  writeOctetString,
  writeOid,
  writeSequence,
} from '@rootline/codec';
import { CborTag, encodeCbor } from '@rootline/codec/cbor';
import { coseSignedBytes } from '@rootline/codec/cose';
import { sha256, toFixedWidth } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { generateKey } from '@rootline/hybrid';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { writeCoseKey } from '../certificates/cose-key.ts';
import * as dice from '../index.ts';

const refusal = (code: string, message = /./) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });
const [root, boot, system, eca, leaf] = await Promise.all([
  generateKey('ed25519'),
  generateKey('ecdsa-p256'),
  generateKey('ed25519'),
  generateKey('ed25519'),
  generateKey('ml-dsa-65'),
]);
const [code, authority, challenge] = [sha256(utf8('code')), sha256(utf8('authority')), utf8('nonce')];
const descriptor = (securityVersion?: number, componentName = 'boot') =>
  dice.encodeConfiguration({ componentName, securityVersion });
const input: dice.DiceInput = {
  mode: 'normal',
  codeHash: code,
  authorityHash: authority,
  configurationDescriptor: descriptor(5),
};
const id = dice.diceId(root.publicKey);

type Changes = Partial<Record<0 | 1 | 2 | 3, Partial<dice.DiceTemplate>>>;
const TEMPLATES: dice.DiceTemplate[] = [
  { issuer: root, subject: boot.publicKey, usage: 'keyCertSign', input },
  {
    issuer: boot,
    subject: system.publicKey,
    usage: 'keyCertSign',
    input: { ...input, configurationDescriptor: descriptor(9, 'system') },
  },
  { issuer: system, subject: eca.publicKey, usage: 'keyCertSign', isEca: true },
  { issuer: eca, subject: leaf.publicKey, usage: 'digitalSignature', challenge },
];
const verify = (parts: Uint8Array[], query: Partial<dice.DiceQuery> = {}) =>
  dice.verifyDiceChain(dice.readDiceChain(concatBytes(writeCoseKey(root.publicKey), ...parts)), {
    root: { id },
    ...query,
  });

const stranger = await generateKey('ecdsa-p256');

describe.each([
  ['X.509', dice.writeX509],
  ['COSE', dice.writeCose],
])('a chain in %s', async (_, write) => {
  const chainWith = (changes: Changes = {}) =>
    Promise.all(TEMPLATES.map((template, at) => write({ ...template, ...changes[at as 0] })));
  const good = await chainWith();
  const layer = (change: Partial<dice.DiceInput>) => ({ input: { ...input, ...change } });
  const android = (version: number, change = {}) => layer({ profileName: `android.${version}`, ...change });

  it('gives its layers, and is as weak as its weakest key', () => {
    const policy = {
      codeHashes: [toHex(code).toUpperCase()],
      authorityHashes: [toHex(authority)],
      minSecurityVersion: 5,
      minSecurityVersions: { system: 9 },
    };
    expect(verify(good, { challenge, policy })).toMatchObject({
      ...{ rootId: id, weakestAlgorithm: 'ed25519', postQuantum: false },
      layers: [
        { position: 0, componentName: 'boot', securityVersion: 5 },
        { position: 1, componentName: 'system' },
      ],
    });
  });

  it.each<[string, Changes, RegExp]>([
    [
      "a stranger's signature",
      { 1: { issuer: { ...stranger, publicKey: boot.publicKey } } },
      /2 is not signed/,
    ],
    [
      "another issuer's name",
      { 2: { issuer: { ...system, publicKey: eca.publicKey } } },
      /3 names another issuer/,
    ],
    ['an issuer that is no CA', { 1: { usage: 'digitalSignature' } }, /3 is signed by a key that may not/],
    ['a CA below an ECA', { 1: { isEca: true } }, /4 is further down/],
    ['a hash of an odd length', { 0: layer({ codeHash: code.subarray(1) }) }, /not of 32, 48 or 64/],
    ['android.17', { 1: android(17) }, /Android profile other than/],
    ['an older Android profile', { 0: android(16), 1: android(15) }, /goes back/],
    ['no profile below an Android one', { 0: android(15) }, /back from android.15 to android.14/],
    [
      'android.16 without a security version',
      { 1: android(16, { configurationDescriptor: descriptor() }) },
      /lacks the security version/,
    ],
    [
      'an Android layer without its authority',
      { 1: android(15, { authorityHash: undefined }) },
      /lacks a field/,
    ],
    [
      'two hash lengths in an Android layer',
      { 1: android(15, { codeHash: new Uint8Array(64) }) },
      /mixes hash/,
    ],
    [
      'an Android descriptor with another hash',
      { 1: android(15, { configurationHash: code }) },
      /not that of its descriptor/,
    ],
    ['ML-DSA before android.18', { 3: android(16) }, /has an ML-DSA key/],
  ])('is invalid with %s', async (_, changes, message) => {
    const chain = await chainWith(changes);
    expect(() => verify(chain)).toThrow(refusal('DICE_CHAIN_INVALID', message));
  });

  it.each<[Changes, dice.DicePolicy, RegExp]>([
    [{ 0: layer({ mode: 'debug' }) }, {}, /layer 1 .* debug/],
    [{ 1: layer({ mode: 'recovery' }) }, { modes: ['normal', 'debug'] }, /layer 2 .* recovery/],
    [{ 3: layer({ mode: 'debug' }) }, {}, /layer 3/],
    [{ 0: { input: undefined as never } }, {}, /layer 1 has the mode not-configured/],
    [{ 0: layer({ codeHash: authority }) }, { codeHashes: [toHex(code)] }, /layer 1 .* code hash/],
    [{ 1: layer({ codeHash: undefined }) }, { codeHashes: [toHex(code)] }, /layer 2 .* no code hash/],
    [{}, { authorityHashes: [] }, /layer 1 .* authority hash/],
    [{}, { minSecurityVersion: 6 }, /layer 1 .* security version 5, and needs 6/],
    [{}, { minSecurityVersion: NaN }, /layer 1/],
    [{ 1: layer({ configurationHash: code }) }, { minSecurityVersion: 0 }, /layer 2 has no security version/],
    [{}, { minSecurityVersions: { system: 10 } }, /layer 2/],
    [{}, { minSecurityVersions: { tee: 1 } }, /no layer is the component/],
  ])('violates a policy: %#', async (changes, policy, message) => {
    const chain = await chainWith(changes);
    expect(() => verify(chain, { policy })).toThrow(refusal('DICE_POLICY_VIOLATED', message));
    expect(verify(chain, { policy: { modes: 'any' } }).rootId).toBe(id);
  });

  it('passes no policy if it measures nothing', async () => {
    const chain = [await write({ ...TEMPLATES[2]!, issuer: root }), good[3]!];
    for (const policy of [{}, { modes: 'any', codeHashes: [] } as const])
      expect(() => verify(chain, { policy })).toThrow(/measures no layer/);
  });

  it('needs its own root, challenge and signing key', async () => {
    expect(() => verify(good, { root: { id: dice.diceId(boot.publicKey) } })).toThrow(
      refusal('DICE_ROOT_UNKNOWN'),
    );
    expect(() => verify(good, { root: { key: boot.publicKey } })).toThrow(refusal('DICE_ROOT_UNKNOWN'));
    expect(() => dice.verifyDiceChain(dice.readDiceChain(concatBytes(...good)), { root: { id } })).toThrow(
      /give the root's key/,
    );
    expect(() => verify([])).toThrow(/no certificate/);
    for (const [chain, given] of [
      [good, utf8('old')],
      [good.slice(0, 3), challenge],
      [good.slice(0, 3), new Uint8Array()],
    ] as const)
      expect(() => verify([...chain], { challenge: given })).toThrow(refusal('DICE_CHALLENGE_MISMATCH'));
    const signature = await eca.sign(challenge);
    expect(() => dice.assertLeafSignature(verify(good.slice(0, 3)), challenge, signature)).toThrow(
      /not certified for signing/,
    );
  });

  it("takes no root for its name's sake", async () => {
    const impostor = await generateKey('ed25519');
    const selfSigned = await write({ issuer: impostor, subject: impostor.publicKey, usage: 'keyCertSign' });
    const renamed = Buffer.from(
      Buffer.from(selfSigned).toString('latin1').replaceAll(dice.diceId(impostor.publicKey), id),
      'latin1',
    );
    expect(() => dice.verifyDiceChain(dice.readDiceChain(renamed), { root: { id } })).toThrow(
      refusal('DICE_ROOT_UNKNOWN'),
    );
  });

  it('knows a self-signed root by its signature, whatever issuer it names', async () => {
    const issuer = { ...root, publicKey: system.publicKey };
    const selfSigned = await write({ issuer, subject: root.publicKey, usage: 'keyCertSign' });
    const chain = dice.readDiceChain(concatBytes(selfSigned, ...good));
    expect(dice.verifyDiceChain(chain, { root: { id } }).layers).toHaveLength(2);
  });

  it('takes no first layer for the root because it names itself as its issuer', async () => {
    const issuer = { ...root, publicKey: system.publicKey };
    const chain = dice.readDiceChain(await write({ ...TEMPLATES[1]!, issuer }));
    expect(dice.verifyDiceChain(chain, { root: { key: root.publicKey } }).layers).toHaveLength(1);
  });

  it("believes no claim of a stranger's certificate for the root's key", async () => {
    const forged = await write({ ...TEMPLATES[1]!, subject: root.publicKey, challenge });
    for (const expected of [{ id }, { key: root.publicKey }])
      expect(() => dice.verifyDiceChain(dice.readDiceChain(forged), { root: expected })).toThrow(PkiError);
  });

  it('fails if any byte is altered', async () => {
    const file = concatBytes(
      await write({ issuer: root, subject: root.publicKey, usage: 'keyCertSign' }),
      good[0]!,
    );
    const check = (bytes: Uint8Array) =>
      dice.verifyDiceChain(dice.readDiceChain(bytes), { root: { id }, policy: { modes: 'any' } });
    expect(check(file).layers).toHaveLength(1);
    for (const [at, byte] of file.entries())
      expect(() => check(file.with(at, byte ^ (1 << (at % 8)))), `byte ${at}`).toThrow(PkiError);
  });
});

it('refuses an RSA key that is too short', async () => {
  const spki = generateKeyPairSync('rsa', { modulusLength: 1024 }).publicKey.export({
    format: 'der',
    type: 'spki',
  });
  const chain = [await dice.writeX509({ ...TEMPLATES[0]!, subject: dice.readDiceRoot(spki) })];
  expect(() => verify(chain)).toThrow(/2048/);
});

describe('X.509 extensions', async () => {
  const tbs = readDer(await dice.writeX509({ ...TEMPLATES[0]!, input: undefined as never })).children[0]!
    .children;
  async function withExtension(oid: string, value: Uint8Array) {
    const extensions = [
      ...tbs.at(-1)!.children[0]!.children.map(({ raw }) => raw),
      writeSequence(writeOid(oid), writeBoolean(true), writeOctetString(value)),
    ];
    const signed = writeSequence(
      ...tbs.slice(0, -1).map(({ raw }) => raw),
      writeElement(constructedTag(3), writeSequence(...extensions)),
    );
    return [writeSequence(signed, tbs[2]!.raw, writeBitString(await root.sign(signed)))];
  }
  const bits = (tag: number, byte?: number) =>
    byte === undefined ? undefined : writeElement(primitiveTag(tag), Uint8Array.of(0, byte));
  const tcbInfo = (flags?: number, mask?: number) => writeSequence(bits(7, flags), bits(10, mask));

  it.each([
    [0, undefined, 'normal'],
    [0x0f, 0xf0, 'normal'],
    [0x10, undefined, 'debug'],
    [0x40, 0x40, 'debug'],
    [0x20, undefined, 'recovery'],
    [0x80, undefined, 'not-configured'],
    [0x10, 0xe0, 'not-configured'],
    [undefined, undefined, 'not-configured'],
  ])('give TCG flags %s under the mask %s as %s', async (flags, mask, mode) => {
    expect(
      verify(await withExtension('2.23.133.5.4.1', tcbInfo(flags, mask)), { policy: { modes: 'any' } })
        .layers,
    ).toMatchObject([{ mode }]);
  });

  it('bind each TcbInfo of a list to the policy', async () => {
    const chain = await withExtension('2.23.133.5.4.5', writeSequence(tcbInfo(0), tcbInfo(0x10)));
    expect(() => verify(chain)).toThrow(/layer 2 has the mode debug/);
  });

  it('are refused if they are critical and unknown', async () => {
    const chain = await withExtension('1.2.3', writeSequence());
    expect(() => verify(chain)).toThrow(/unknown critical extension 1.2.3/);
  });
});

describe('COSE claims', () => {
  async function certificateWith(claims: [number, unknown][], header: [number, unknown][] = []) {
    const given = new Map<number, unknown>([
      [1, 'a'],
      [2, 'b'],
      [-4670545, code],
      [-4670548, descriptor(1)],
      [-4670549, authority],
      [-4670551, Uint8Array.of(1)],
      [-4670552, writeCoseKey(boot.publicKey)],
      [-4670553, Uint8Array.of(0x20)],
      ...claims,
    ]);
    const [parameters, payload] = [encodeCbor(new Map([[1, -8], ...header])), encodeCbor(given)];
    return [
      encodeCbor([
        parameters,
        new Map(),
        payload,
        toFixedWidth(root.publicKey, await root.sign(coseSignedBytes(parameters, payload))),
      ]),
    ];
  }
  const ANDROID_15: [number, unknown] = [-4670554, 'android.15'];

  it('may have an integer mode and a big-endian usage in android.14 alone', async () => {
    const [mode, usage]: [number, unknown][] = [
      [-4670551, 1],
      [-4670553, Uint8Array.of(0, 0x20)],
    ];
    expect(verify(await certificateWith([mode!, usage!], [[1, -19]])).leaf.mayCertify).toBe(true);
    expect(verify(await certificateWith([usage!, ANDROID_15])).leaf.mayCertify).toBe(false);
    const strict = await certificateWith([mode!, ANDROID_15]);
    expect(() => verify(strict)).toThrow(refusal('DICE_CHAIN_MALFORMED', /item 2 .* the mode/));
  });

  it.each<[string, [number, unknown][], [number, unknown][], RegExp]>([
    ['an algorithm that is not that of the key', [], [[1, -7]], /not signed/],
    ['a critical parameter', [], [[2, [9]]], /critical header/],
    ['an unknown mode', [[-4670551, Uint8Array.of(9)]], [], /not-configured/],
    ['a mode of two bytes', [[-4670551, Uint8Array.of(1, 2)]], [], /not one byte/],
    [
      "a key with another's algorithm",
      [[-4670552, fromHex(toHex(writeCoseKey(boot.publicKey)).replace('0326', '0327'))]],
      [],
      /do not agree/,
    ],
  ])('are refused with %s', async (_, claims, header, message) => {
    const chain = await certificateWith(claims, header);
    expect(() => verify(chain)).toThrow(message);
  });
});

describe('a file', async () => {
  const [der, cose] = [await dice.writeX509(TEMPLATES[0]!), await dice.writeCose(TEMPLATES[1]!)];
  const key = writeCoseKey(root.publicKey);
  const sysfs = concatBytes(
    fromHex('9fda00013918'),
    key,
    encodeCbor(new CborTag(der, 80150)),
    fromHex('d2'),
    cose,
    fromHex('ff'),
  );

  it.each([
    ["as libnat20's driver gives it", sysfs],
    ['with a line end after it', concatBytes(sysfs, utf8('\r\n'))],
    [
      'in hexadecimal and UTF-16',
      Buffer.from(`\ufeff${toHex(sysfs).toUpperCase().replace(/.{60}/g, '$&\r\n')}`, 'utf16le'),
    ],
    ['in base64url', utf8(sysfs.toBase64({ alphabet: 'base64url', omitPadding: true }))],
    ['from the leaf up', concatBytes(cose, der, root.publicKey.spki)],
    ['as it is written here', dice.writeDiceChain(dice.readDiceChain(sysfs))],
  ])('is read %s', (_, file) => {
    expect(dice.verifyDiceChain(dice.readDiceChain(file), { root: { id } }).layers).toHaveLength(2);
  });

  it.each([
    [new Uint8Array(), /no certificate/],
    [utf8(toPem('PRIVATE KEY', root.exportPkcs8())), /but a private key/],
    [fromHex('80'), /empty/],
    [concatBytes(key, key), /more than one bare key/],
    [concatBytes(...Array(68).fill(der)), /limit of 67/],
    [encodeCbor(new Map([[1, code]])), /handover has no chain/],
    [concatBytes(fromHex('81c1'), cose), /tag 1 is unknown/],
    [sysfs.subarray(0, -9), /cut short/],
  ])('is refused: %#', (file, message) => {
    expect(() => dice.readDiceChain(file)).toThrow(refusal('DICE_CHAIN_MALFORMED', message));
  });

  it('is a root only if it holds one key', () => {
    expect([key, der].map((file) => dice.diceId(dice.readDiceRoot(file)))).toEqual([
      id,
      dice.diceId(boot.publicKey),
    ]);
    expect(() => dice.readDiceRoot(sysfs)).toThrow(/one public key/);
  });

  it('is read or refused, whatever is put into it', async () => {
    const property = fc.property(
      fc.noBias(fc.nat(sysfs.length)),
      fc.nat(4),
      fc.uint8Array({ maxLength: 4 }),
      (at, dropped, added) => {
        try {
          dice.readDiceChain(concatBytes(sysfs.subarray(0, at), added, sysfs.subarray(at + dropped)));
        } catch (error) {
          expect(error).toEqual(refusal('DICE_CHAIN_MALFORMED'));
        }
      },
    );
    await fc.assert(property, { numRuns: 500 });
  });
});
