import { concatBytes, fromHex, readCbor, readDer, toHex, toPem, utf8 } from '@rootline/codec';
import { writeSpki } from '@rootline/crypto';
import * as dice from '@rootline/dice';
import { PkiError } from '@rootline/errors';
import { importPublicKey } from '@rootline/hybrid';
import { describe, expect, it } from 'vitest';
import { readJsonVector } from './vectors.ts';

const casesOf = (name: string): any[] => readJsonVector(`dice/${name}.json`).cases;
const TYPES: Record<string, any> = {
  'P-256': 'ecdsa-p256',
  'P-384': 'ecdsa-p384',
  Ed25519: 'ed25519',
  'ML-DSA-65': 'ml-dsa-65',
  'ML-DSA-87': 'ml-dsa-87',
};
const keyOf = ({ type, public_key: key }: any) =>
  importPublicKey(writeSpki(TYPES[type], fromHex(type.startsWith('P-') ? `04${key}` : key)));
const summaryOf = ({ publicKey }: { publicKey: any }) => [
  toHex(dice.rawPublicKey(publicKey)),
  dice.diceId(publicKey),
];
const ANY = { modes: 'any' } as const;
const joined = (certificates: any[]) => concatBytes(...certificates.map(({ bytes }) => fromHex(bytes)));

/** Bytes spread over the chain; the node's tests alter every byte of shorter ones. A bare root key is signed by nothing. */
function expectAlterationsToFail(file: Uint8Array, root: dice.DiceQuery['root'], from = 0) {
  const passed: number[] = [];
  const stride = Math.ceil(file.length / 150);
  for (let at = from; at < file.length; at += stride) {
    try {
      dice.verifyDiceChain(dice.readDiceChain(file.with(at, file[at]! ^ (1 << (at % 8)))), {
        root,
        policy: ANY,
      });
      passed.push(at);
    } catch (error) {
      if (!(error instanceof PkiError)) throw error;
    }
  }
  expect(passed).toEqual([]);
}

it.each(casesOf('libnat20-derivation'))('derives $id', (vector) => {
  const fields = [
    'codeHash',
    'codeDescriptor',
    'configurationHash',
    'configurationDescriptor',
    'authorityHash',
    'authorityDescriptor',
    '',
    'hidden',
  ];
  const given = fields.flatMap((name, at) =>
    name && vector.input[10 + at] !== undefined ? [[name, fromHex(vector.input[10 + at])]] : [],
  );
  const context = dice.compressInput({
    ...Object.fromEntries(given),
    mode: dice.MODES[vector.input[16] ?? 0],
  });
  const root = fromHex(vector.root_cdi);
  const next = dice.descend(root, [context]);
  expect([toHex(context), toHex(next)]).toEqual([vector.compressed_input, vector.next_cdi]);
  for (const [cdi, role, { keys }] of [
    [root, dice.ATTESTATION_KEY, vector.root_attestation],
    [next, dice.ATTESTATION_KEY, vector.next_attestation],
    [next, dice.ECA_KEY, vector.next_eca],
    [next, dice.endEntityKey(fromHex(vector.ee_key_usage), vector.ee_name), vector.next_ee],
  ]) {
    for (const key of keys)
      expect(summaryOf(dice.deriveKey(cdi, role, TYPES[key.type]))).toEqual([key.public_key, key.id]);
  }
});

describe.each(casesOf('libnat20-chains'))(
  'libnat20 $id',
  ({ certificates, challenge, message, signature }) => {
    const root = { id: certificates[0].subject.id };

    it('verifies, with its challenge and its signature', () => {
      const verified = dice.verifyDiceChain(dice.readDiceChain(joined(certificates)), {
        root,
        policy: ANY,
        challenge: fromHex(challenge),
      });
      expect([verified.layers.map(({ position }) => position), dice.diceId(verified.leaf.publicKey)]).toEqual(
        [[1, 2], certificates[4].subject.id],
      );
      dice.assertLeafSignature(verified, fromHex(message), fromHex(signature));
      expect(() => dice.assertLeafSignature(verified, utf8('other'), fromHex(signature))).toThrow(
        /signature/,
      );
    });
  },
);

it.each(casesOf('open-dice-known-answers'))(
  'Open DICE $id',
  ({ issuer, subject, certificate, input, profile_name: profileName }) => {
    for (const party of [issuer, subject])
      expect(summaryOf(dice.keyFromSeed(TYPES[party.type], fromHex(party.seed)))).toEqual([
        party.public_key,
        party.id,
      ]);
    const { layers, leaf } = dice.verifyDiceChain(dice.readDiceChain(fromHex(certificate)), {
      root: { key: keyOf(issuer) },
      policy: ANY,
    });
    expect([leaf.subject.id, leaf.issuer.id]).toEqual([subject.id, issuer.id]);
    expect(layers).toMatchObject([
      {
        mode: dice.MODES[input.mode],
        codeHashes: [fromHex(input.code_hash)],
        input: { profileName: profileName ?? undefined },
      },
    ]);
  },
);

it.each(casesOf('open-dice-chains'))('Open DICE $id', ({ root, certificates }) => {
  const file = concatBytes(keyOf(root).spki, joined(certificates));
  const saved = dice.writeDiceChain({ ...dice.readDiceChain(joined(certificates)), rootKey: keyOf(root) });
  for (const chain of [file, saved].map(dice.readDiceChain)) {
    const { layers, postQuantum } = dice.verifyDiceChain(chain, { root: { id: root.id }, policy: ANY });
    expect(layers).toMatchObject(
      certificates.map(({ input }: any) => ({
        mode: dice.MODES[input.mode],
        authorityHash: fromHex(input.authority_hash),
      })),
    );
    expect(postQuantum).toBe(
      [root, ...certificates.map(({ subject }: any) => subject)].every(({ type }) => type.startsWith('ML')),
    );
  }
});

it.each(casesOf('android-chains'))('$id', ({ root, chain, handover_prefix: handover, layers }) => {
  for (const file of [
    fromHex(chain),
    fromHex(handover + chain),
    utf8(chain),
    utf8(fromHex(chain).toBase64()),
  ]) {
    expect(
      dice.verifyDiceChain(dice.readDiceChain(file), { root: { id: root.id }, policy: ANY }).layers,
    ).toMatchObject(
      layers.map((layer: any) => ({
        ...{ mode: dice.MODES[layer.input.mode], codeHashes: [fromHex(layer.input.code_hash)] },
        ...{
          componentName: layer.component_name,
          componentVersion: layer.component_version,
          securityVersion: layer.security_version,
        },
      })),
    );
  }
  expect(toHex(dice.writeDiceChain(dice.readDiceChain(fromHex(chain))))).toBe(chain);
});

describe('an altered byte', () => {
  const named = (file: string, id: string) => casesOf(file).find((one) => one.id === id);

  it.each([
    'chain-ed25519-ed25519-ed25519-ed25519-ed25519-x509-x509',
    'chain-p256-p256-p256-p256-p256-cose-cose',
  ])('fails %s', (id) => {
    const { certificates } = named('libnat20-chains', id);
    expectAlterationsToFail(joined(certificates), { id: certificates[0].subject.id });
  });

  it.each(['chain-p256-p256-p256-p256-cose-x509-cose', 'chain-mldsa87-mldsa65-ed25519-p256-cose-cose-cose'])(
    'fails %s',
    (id) => {
      const { root, certificates } = named('open-dice-chains', id);
      expectAlterationsToFail(joined(certificates), { key: keyOf(root) });
    },
  );

  it('fails an Android chain', () => {
    const { root, chain } = named('android-chains', 'android-ed25519-ed25519-ed25519-ed25519');
    expectAlterationsToFail(
      fromHex(chain),
      { id: root.id },
      1 + readCbor(fromHex(chain)).children[0]!.raw.length,
    );
  });
});

it('reads a chain in PEM as people save it, leaf first', () => {
  const [{ certificates }] = casesOf('libnat20-chains');
  const text = certificates
    .toReversed()
    .map(({ bytes }: any) => `A certificate:\n${toPem('CERTIFICATE', fromHex(bytes))}`)
    .join('');
  const chain = dice.readDiceChain(Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'));
  expect(chain.certificates.map(({ bytes }) => toHex(bytes))).toEqual(
    certificates.map(({ bytes }: any) => bytes),
  );
});

it.each(casesOf('tcg-extensions'))('reads the TCG extension $id', ({ value, fields }) => {
  const element = readDer(fromHex(value));
  if (fields.ueid ?? fields.nonce)
    return expect(toHex(dice.readWrappedBytes(element))).toBe(fields.ueid ?? fields.nonce);
  const FLAGS: Record<string, string[]> = {
    '00000000': [],
    '10000001': ['debug', 'fixedWidth'],
    f0000001: ['notConfigured', 'notSecure', 'recovery', 'debug', 'fixedWidth'],
  };
  const expected = ({ fwids = [], flags, flagsMask, vendorInfo, type, ...rest }: any) => ({
    ...{
      ...rest,
      flags: FLAGS[flags],
      flagsMask: FLAGS[flagsMask],
      vendorInfo: vendorInfo && fromHex(vendorInfo),
      type: type && fromHex(type),
    },
    fwids: fwids.map(({ alg, digest }: any) => ({ algorithm: alg, digest: fromHex(digest) })),
  });
  expect((Array.isArray(fields) ? element.children : [element]).map(dice.readTcbInfo)).toEqual(
    [fields].flat().map(expected),
  );
});
