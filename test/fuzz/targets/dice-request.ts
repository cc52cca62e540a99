// Oracles: the node answers everything without an internal error, its certificates can be read, and a request
// survives being written again.
import assert from 'node:assert/strict';
import { utf8 } from '@rootline/codec';
import * as dice from '@rootline/dice';
import { createDispatcher } from '../../../apps/dice-node/src/dispatcher.ts';
import { Root } from '../../../apps/dice-node/src/root/root.ts';
import { framed } from '../frames.ts';

const element = new Uint8Array(64).fill(1);
const type = dice.KEY_TYPES.ed25519.number;
const fields = {
  ...{ issuerKeyType: type, subjectKeyType: type, path: [element], name: 'app', context: element },
  ...{ keyUsage: Uint8Array.of(1), challenge: utf8('nonce'), message: utf8('message') },
  input: { mode: 'normal', codeHash: element, hidden: utf8('hidden'), profileName: 'test' },
};
export const seeds = Object.keys(dice.REQUEST_TYPES).flatMap((operation) =>
  [dice.FORMATS.x509, dice.FORMATS.anyCose].map((format) =>
    framed(dice.encodeRequest({ ...fields, format, operation } as dice.DiceRequest)),
  ),
);

function unlessDiceError<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof dice.DiceError) return undefined;
    throw error;
  }
}

export async function check(input: Uint8Array) {
  const failures: unknown[] = [];
  const ignore = () => undefined;
  const logger = {
    debug: ignore,
    info: ignore,
    warn: ignore,
    error: (entry: unknown) => failures.push(entry),
  };
  const dispatch = createDispatcher(new Root(new Uint8Array(32).fill(7)), logger);
  const answer = await dispatch({ name: 'owner', prefix: [], mayPromote: true }, input);
  assert.deepEqual(failures, []);
  const { certificate } = unlessDiceError(() => dice.decodeResponse(answer)) ?? {};
  if (certificate) assert.equal(dice.readDiceChain(certificate).certificates.length, 1);
  const request = unlessDiceError(() => dice.decodeRequest(input));
  if (request) assert.deepEqual(dice.decodeRequest(dice.encodeRequest(request)), request);
}
