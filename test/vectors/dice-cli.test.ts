import { tmpdir } from 'node:os';
import { fromHex, toPem } from '@rootline/codec';
import { expect, it } from 'vitest';
import { cliIn } from '../support/cli.ts';
import { readJsonVector } from './vectors.ts';

const { ok, json, refused } = cliIn(tmpdir());
const named = (file: string, id: string) =>
  readJsonVector(`dice/${file}.json`).cases.find((one: any) => one.id === id);

it('`dice verify` accepts a libnat20 chain in PEM, under its own root alone', async () => {
  const { certificates } = named(
    'libnat20-chains',
    'chain-ed25519-ed25519-ed25519-ed25519-ed25519-x509-x509',
  );
  const pem = certificates.map(({ bytes }: any) => toPem('CERTIFICATE', fromHex(bytes))).join('');
  const [root, layer] = certificates.map(({ subject }: any) => subject.id);
  expect(await ok(`dice verify - --root-id ${root} --any-mode`, pem)).toMatch(
    /^The chain is valid.*Layer 2.*Freshness was not checked/s,
  );
  await refused(`dice verify - --root-id ${layer} --any-mode`, 1, /not the expected one/, pem);
});

it('`dice verify` accepts an Android chain, and `dice inspect` shows no CDI of its handover', async () => {
  const {
    root,
    chain,
    layers,
    handover_prefix: prefix,
  } = named('android-chains', 'android-ed25519-ed25519-ed25519-ed25519');
  expect(await json(`dice verify - --root-id ${root.id} --any-mode`, fromHex(chain))).toMatchObject({
    ...{ valid: true, weakestAlgorithm: 'ed25519', postQuantum: false, freshnessChecked: false },
    layers: layers.map(({ input }: any) => ({ codeHashes: [input.code_hash] })),
  });
  const shown = await ok('dice inspect - --json', fromHex(prefix + chain));
  expect(shown).toContain(root.id);
  // A map's head, and each CDI after its key and the head of its 32 bytes.
  for (const start of [8, 78]) expect(shown).not.toContain(prefix.slice(start, start + 64));
});
