import * as dice from '@rootline/dice';
import { PkiError } from '@rootline/errors';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { refusal } from '../../test/fixtures.ts';
import { verifyLinks } from './links.ts';
import { advance } from './promote.ts';

const layer = (byte: number): dice.DiceInput => ({ mode: 'normal', codeHash: new Uint8Array(64).fill(byte) });
const [A, B] = [layer(1), layer(2)];
const FAULTS = ['not saved', 'saved', 'not sent', 'not answered'] as const;

/** A node and its chain file, either of which can fail once. */
class Device {
  root = new Uint8Array(32);
  path: Uint8Array[] = [];
  file: Uint8Array | undefined;
  fault: (typeof FAULTS)[number] | 'raced' | undefined;

  #reach(point: string) {
    if (this.fault !== point) return;
    this.fault = undefined;
    throw new PkiError('UNAVAILABLE', point);
  }

  #key = (...below: Uint8Array[]) =>
    dice.deriveKey(dice.descend(this.root, [...this.path, ...below]), dice.ATTESTATION_KEY, 'ed25519');

  #exchange = async (bytes: Uint8Array) => {
    const request = dice.decodeRequest(bytes);
    if (request.operation === 'promote') {
      this.#reach('not sent');
      if (this.fault === 'raced') this.path.push(dice.compressInput(B));
      this.path.push(new Uint8Array(request.context));
      this.#reach('not answered');
      return dice.encodeResponse({});
    }
    const input = 'input' in request ? request.input : undefined;
    const { publicKey: subject } = input ? this.#key(dice.compressInput(input)) : this.#key();
    return dice.encodeResponse({
      certificate: await dice.writeX509({ issuer: this.#key(), subject, usage: 'keyCertSign', input }),
    });
  };

  promote(input: dice.DiceInput, repeat = 0) {
    const save = async (chain: dice.DiceChain) => {
      this.#reach('not saved');
      this.file = dice.writeDiceChain(chain);
      this.#reach('saved');
    };
    return advance(this.#exchange, this.file && dice.readDiceChain(this.file), input, {
      keyType: 'ed25519',
      repeat,
      save,
    });
  }

  expectAt(...layers: dice.DiceInput[]) {
    const contexts = layers.map((one) => dice.compressInput(one).toHex());
    const verified = verifyLinks(dice.readDiceChain(this.file!));
    expect(this.path.map((element) => element.toHex())).toEqual(contexts);
    expect(verified.layers.map(({ input }) => dice.compressInput(input!).toHex())).toEqual(contexts);
    expect(dice.diceId(verified.leaf.publicKey)).toBe(dice.diceId(this.#key().publicKey));
  }
}

it('ends in the same place, wherever a boot script fails and is run again', async () => {
  const step = fc.option(fc.constantFrom(...FAULTS), { nil: undefined });
  const runs = fc.array(fc.record({ faults: fc.tuple(step, step, step), restart: fc.boolean() }), {
    maxLength: 4,
  });
  await fc.assert(
    fc.asyncProperty(runs, async (attempts) => {
      const device = new Device();
      const boot = async (faults: Device['fault'][] = []) => {
        for (const [at, input] of [A, B, A].entries()) {
          device.fault = faults[at];
          await device.promote(input, at === 2 ? 1 : 0);
        }
      };
      for (const { faults, restart } of attempts) {
        await boot(faults).catch((error) => expect(error.code).toBe('UNAVAILABLE'));
        if (restart) device.path = [];
      }
      await boot();
      device.expectAt(A, B, A);
    }),
    { numRuns: 25 },
  );
});

it.each<[string, (device: Device) => unknown, dice.DiceInput, number, RegExp]>([
  ['another root', (device) => device.root.fill(9), B, 0, /not in the chain/],
  ['another layer after a restart', (device) => (device.path = []), B, 0, /another layer/],
  [
    'another hidden input after a restart',
    (device) => (device.path = []),
    { ...A, hidden: B.codeHash },
    0,
    /another layer/,
  ],
  ['a repeat that skips one', () => undefined, A, 2, /too high/],
])('changes nothing for %s', async (_, spoil, input, repeat, message) => {
  const device = new Device();
  await device.promote(A);
  spoil(device);
  const before = [device.file, [...device.path]];
  await expect(device.promote(input, repeat)).rejects.toThrow(refusal('DICE_OUT_OF_STEP', message));
  expect([device.file, device.path]).toEqual(before);
});

it('does not promote by a layer that no verifier would accept', async () => {
  const device = new Device();
  await expect(device.promote({ ...A, profileName: 'android.17' })).rejects.toThrow(
    refusal('DICE_CHAIN_INVALID'),
  );
  expect([device.file, device.path]).toEqual([undefined, []]);
});

it('notices a promotion by another caller', async () => {
  const device = Object.assign(new Device(), { fault: 'raced' });
  await expect(device.promote(A)).rejects.toThrow(refusal('DICE_OUT_OF_STEP', /another caller/));
});
