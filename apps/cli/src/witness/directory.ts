import { chmod, readdir, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { PkiError } from '@rootline/errors';
import { generateKey, readPrivateKeys } from '@rootline/hybrid';
import {
  describeFileError,
  makePrivateDirectory,
  readIfPresent,
  writeDurably,
} from '@rootline/platform/files';
import { type Cosigner, cosignerVerifiers } from '@rootline/tlog';
import { misuse } from '../actions.ts';
import { tryLock } from '../installation/lock.ts';
import { encodeKeys } from '../key/key-file.ts';
import { formatState, parseState } from './state-file.ts';
import type { WitnessStore } from './witness.ts';

const [KEYS, STATE, LOCK] = ['keys.pem', 'state.json', 'lock'];
const UNFINISHED_WRITE = /^(keys\.pem|state\.json|(fork|unproven)-[\da-f-]+\.json)\.[\da-f]{12}\.tmp$/;
/** For each kind and log. Anyone can send a true checkpoint with a false proof. */
export const MAX_EVIDENCE_FILES = 20;

const START_OVER =
  'a witness that forgets could cosign a fork, so begin again in a new directory, with new keys';

export type WitnessDirectory = WitnessStore & Disposable;

const vkeysOf = (cosigner: Cosigner): string[] => cosignerVerifiers(cosigner).map(({ vkey }) => vkey);

const invalid = (path: string, flaw: string): PkiError =>
  new PkiError('WITNESS_STATE_INVALID', `${path} ${flaw}`);

/** Holds the directory's lock until it is disposed of, or the process dies. */
export async function openWitnessDirectory(given: string, name?: string): Promise<WitnessDirectory> {
  if (given === '') throw misuse('--state-dir is empty; name a directory');
  const path = resolve(given);
  try {
    using stack = new DisposableStack();
    stack.use(await claim(path, name));
    const { cosigner, checkpoints } = (await load(path)) ?? (await create(path, name));
    if (name !== undefined && name !== cosigner.name)
      throw invalid(path, `belongs to the witness ${cosigner.name}; leave --name out`);
    // What a killed process wrote may not be on the disk yet, and is about to be served.
    await save(path, cosigner, checkpoints);
    const held = stack.move();
    return {
      cosigner,
      checkpoints,
      save: (next) => save(path, cosigner, next),
      keepEvidence: (series, id, evidence) => keepEvidence(path, series, id, evidence),
      [Symbol.dispose]: () => held.dispose(),
    };
  } catch (error) {
    if (error instanceof PkiError) throw error;
    throw new PkiError('FILE_UNWRITABLE', `cannot use ${path} (${describeFileError(error)})`);
  }
}

function demandName(path: string, name: string | undefined): string {
  if (name !== undefined) return name;
  throw misuse(`${path} holds no witness; check --state-dir, or give --name to make one`);
}

async function claim(path: string, name: string | undefined): Promise<Disposable> {
  if (!(await readIfPresent(join(path, KEYS))) && !(await readIfPresent(join(path, STATE)))) {
    demandName(path, name);
    await makePrivateDirectory(path);
    const isOurs = (file: string): boolean =>
      [LOCK, 'lost+found'].includes(file) || UNFINISHED_WRITE.test(file);
    if (!(await readdir(path)).every(isOurs))
      throw invalid(path, 'holds other files; give --state-dir a new or empty directory');
    await chmod(path, 0o700);
  }
  const lock = tryLock(join(path, LOCK));
  if (lock) return lock;
  throw new PkiError('WITNESS_STATE_IN_USE', `another \`rootline witness\` is using ${path}; stop it first`);
}

type Contents = Pick<WitnessStore, 'cosigner' | 'checkpoints'>;

/** Undefined if nothing has ever been cosigned, and there are no keys. */
async function load(path: string): Promise<Contents | undefined> {
  for (const file of await readdir(path)) if (UNFINISHED_WRITE.test(file)) await rm(join(path, file));
  const [keyFile, stateFile] = [
    await readIfPresent(join(path, KEYS)),
    await readIfPresent(join(path, STATE)),
  ];
  const state = stateFile && parseState(stateFile);
  if (!keyFile && (!stateFile || state?.checkpoints.length === 0)) return undefined;
  if (!state) throw invalid(path, `has ${stateFile ? 'a damaged' : 'keys but no'} ${STATE}; ${START_OVER}`);

  const keys = keyFile ? await readPrivateKeys(keyFile).catch(() => []) : [];
  const [ed25519, mlDsa] = ['ed25519', 'ml-dsa-44'].map((algorithm) =>
    keys.find(({ publicKey }) => publicKey.algorithm === algorithm),
  );
  const cosigner = ed25519 && mlDsa && { name: state.name, ed25519, mlDsa };
  if (!cosigner || vkeysOf(cosigner).join() !== state.verifierKeys.join())
    throw invalid(path, `lacks the keys that its ${STATE} belongs to; restore ${KEYS}`);
  return { cosigner, checkpoints: state.checkpoints };
}

/** The state comes first, so that keys without one always mean that it was lost. */
async function create(path: string, name: string | undefined): Promise<Contents> {
  const [ed25519, mlDsa] = await Promise.all([generateKey('ed25519'), generateKey('ml-dsa-44')]);
  const cosigner = { name: demandName(path, name), ed25519, mlDsa };
  await save(path, cosigner, []);
  await writeDurably(join(path, KEYS), await encodeKeys([ed25519, mlDsa]), { mode: 0o600 });
  return { cosigner, checkpoints: [] };
}

function save(path: string, cosigner: Cosigner, checkpoints: readonly string[]): Promise<void> {
  const state = { name: cosigner.name, verifierKeys: vkeysOf(cosigner), checkpoints };
  return writeDurably(join(path, STATE), formatState(state), { mode: 0o600 });
}

async function keepEvidence(
  path: string,
  series: string,
  id: string,
  evidence: object,
): Promise<string | undefined> {
  const name = `${series}-${id}.json`;
  const kept = (await readdir(path)).filter((file) => file.startsWith(series));
  if (!kept.includes(name)) {
    if (kept.length >= MAX_EVIDENCE_FILES) return undefined;
    await writeDurably(join(path, name), `${JSON.stringify(evidence, null, 2)}\n`, { mode: 0o600 });
  }
  return join(path, name);
}
