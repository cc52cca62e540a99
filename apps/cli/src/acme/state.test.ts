import { createPublicKey } from 'node:crypto';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { exportJwk } from '@rootline/crypto';
import { generateKey } from '@rootline/hybrid';
import { startTestServer } from '@rootline/platform/testing/https';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { createRoot, refusal } from '../../test/fixtures.ts';
import { changeKey, show } from './account.ts';
import { keepAccount, keepAccountKey, readKeptAccount } from './kept-account.ts';
import { keepCertificate, readCertificate, type RenewalRecord } from './kept-certificates.ts';
import { State } from './state.ts';

let stateDir: string;
let state: State;

beforeEach(async () => {
  stateDir = mkdtempSync(join(tmpdir(), 'rootline-acme-'));
  state = await State.open(stateDir, { create: true });
});

afterEach(() => {
  vi.restoreAllMocks();
  rmSync(stateDir, { recursive: true });
});

it.each([
  ['{"version":2}', /has format 2/],
  ['{"vers', /damaged format.json/],
])('refuses the format %s', async (content, message) => {
  writeFileSync(state.file('format.json'), content);
  await expect(State.open(stateDir, { create: true })).rejects.toEqual(
    refusal('ACME_STATE_INVALID', message),
  );
});

it('does not take over a directory with other files', async () => {
  await state.write('home/notes.txt', '');
  await expect(State.open(state.file('home'), { create: true })).rejects.toEqual(
    refusal('ACME_STATE_INVALID', /other files/),
  );
});

it('has one writer at a time', async () => {
  const lock = await state.lock();
  await expect(state.lock()).rejects.toEqual(refusal('ACME_STATE_IN_USE'));
  lock[Symbol.dispose]();
});

it('keeps key and chain together, at whichever write a replacement stops', async () => {
  const record: RenewalRecord = {
    directory: 'https://ca.test/',
    source: 'key.pem',
    challenges: [{ type: 'http-01', port: 80 }],
  };
  const keep = async (name: string) => {
    const { issuer } = await createRoot(name, 'ed25519');
    return keepCertificate(state, 'app', record, {
      'key.pem': `CN=${name}`,
      'chain.pem': issuer.certificate,
    });
  };
  await keep('first');
  const changing = state.changing.bind(state);
  const seen = new Set();
  for (let survived = 0, hasStopped = true; hasStopped; survived++) {
    let left = survived;
    vi.spyOn(state, 'changing').mockImplementation((...args) =>
      left-- > 0 ? changing(...args) : Promise.reject(new Error('crash')),
    );
    hasStopped = await keep(`try ${survived}`).then(
      () => false,
      () => true,
    );
    const { leaf, keyFile } = await readCertificate(state, 'app');
    expect(readFileSync(keyFile!, 'utf8')).toBe(leaf.subject.text);
    seen.add(leaf.subject.text === 'CN=first');
  }
  expect(seen).toEqual(new Set([true, false]));
  expect(readdirSync(state.file('certificates/app'))).toHaveLength(3);
});

it.each([true, false])(
  'finds the key that holds when the answer to a key change is lost (made: %s)',
  async (isMade) => {
    const key = await generateKey('ed25519');
    const decode = (part: string) => JSON.parse(Buffer.from(part, 'base64url').toString());
    let held = exportJwk(key.publicKey).jwk;
    using server = await startTestServer(async (request, response) => {
      const jws = JSON.parse((await text(request)) || '{}');
      if (request.url === '/change') {
        if (isMade) held = decode(decode(jws.payload).protected).jwk;
        return void response.destroy();
      }
      const isKnown = request.url !== '/new' || decode(jws.protected).jwk.x === held.x;
      const [newNonce, newAccount, keyChange] = ['nonce', 'new', 'change'].map(
        (path) => `${server.url}/${path}`,
      );
      const type = 'urn:ietf:params:acme:error:accountDoesNotExist';
      response.writeHead(isKnown ? 200 : 400, { 'replay-nonce': 'n', location: '/1' });
      response.end(JSON.stringify({ newNonce, newAccount, newOrder: '', keyChange, status: 'valid', type }));
    });
    await state.write('root.pem', server.roots);
    const account = {
      directory: server.url,
      root: state.file('root.pem'),
      url: `${server.url}/1`,
      contact: [],
    };
    await keepAccount(state, { ...account, key: await keepAccountKey(state, key) });

    await expect(changeKey({ stateDir, accountType: 'ed25519' })).rejects.toEqual(refusal('UNAVAILABLE'));
    const printed = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
    await show({ stateDir, json: true });
    const { keyFile } = JSON.parse(printed.mock.lastCall![0] as string);
    expect(createPublicKey(readFileSync(keyFile)).export({ format: 'jwk' })).toEqual(held);
    expect((await readKeptAccount(state))!.nextKey === undefined).toBe(isMade);
    expect(readdirSync(state.file('account-keys'))).toHaveLength(2);
  },
);
