import { toHex } from '@rootline/codec';
import { DEVICE_URI_PREFIX } from '@rootline/contracts/devices';
import type { Certificate } from '@rootline/x509';
import { laterRenewal } from '../../acme/due.ts';
import { findProgram, runHook } from '../../acme/hook.ts';
import { readAccountWishes } from '../../acme/registration.ts';
import { openSession, readKnownRoots } from '../../acme/server.ts';
import { State } from '../../acme/state.ts';
import { interruption } from '../../acme/workspace.ts';
import { misuse } from '../../actions.ts';
import { fields, printMessage, printResult, shortTime } from '../../output.ts';
import type { EnrollFlags } from './command.ts';
import {
  assertIdentity,
  awaitsHook,
  CHAIN_FILE,
  type Identity,
  KEY_FILE,
  keepIdentity,
  keepObtained,
  noteHookRan,
  readIdentity,
  readLeaf,
} from './kept.ts';
import { registration, withDeviceRemedy } from './remedies.ts';
import { locate, type Site } from './site.ts';
import type { Way } from './way.ts';

async function openWay(flags: EnrollFlags, layerFiles: readonly string[]): Promise<Way> {
  if (flags.dice) return (await import('./dice.ts')).openDice(flags, layerFiles);
  if (layerFiles.length > 0) throw misuse('layer files are for --dice; give it too');
  if (flags.tpm) return (await import('./tpm/way.ts')).openTpm(flags);
  if (flags.tokenFile === undefined)
    throw misuse('say how the device proves itself; give --tpm, --dice or --token-file');
  return (await import('./token.ts')).openToken(flags.tokenFile, flags.keyType);
}

async function showId(way: Way, json: boolean | undefined): Promise<void> {
  const id = await way.id();
  if (id === undefined) throw misuse('--show-id is for --tpm and --dice; a token needs no registration');
  if (!json) printMessage(`An operator registers it with: ${registration({ way: way.name, id })}`);
  printResult(json, { [way.name === 'tpm' ? 'ekHash' : 'diceRootId']: id }, id);
}

async function obtain(
  site: Site,
  way: Way,
  kept: Certificate | undefined,
  hasHook: boolean,
): Promise<Certificate> {
  const { state, server } = site;
  const identity: Identity = { way: way.name, id: await way.id() };
  assertIdentity(state.path, await readIdentity(state), identity);
  const obtained = await way.obtain(site, kept).catch((error: unknown) => {
    throw withDeviceRemedy(error, identity);
  });
  if (!obtained.isAnchored && server.root !== undefined)
    printMessage(`The chain's root is not in ${server.root}, so its last signature was not checked.`);
  await keepIdentity(state, identity);
  await keepObtained(state, obtained, hasHook || (await awaitsHook(state)));
  await obtained.tidy?.();
  return obtained.chain[0];
}

interface Outcome {
  readonly way: Way['name'];
  readonly leaf: Certificate;
  /** Of a certificate that was not due. */
  readonly renewAt: Date | undefined;
  readonly chainFile: string;
  readonly keyFile: string | null;
}

function print(json: boolean | undefined, { leaf, renewAt, ...outcome }: Outcome): void {
  const uri = leaf.names.find(({ value }) => value.startsWith(DEVICE_URI_PREFIX));
  const result = {
    ...outcome,
    issued: !renewAt,
    deviceId: uri?.value.slice(DEVICE_URI_PREFIX.length) ?? null,
    serial: toHex(leaf.serial),
    keyAlgorithm: leaf.publicKey.algorithm,
    notAfter: leaf.notAfter,
    renewAt: renewAt ?? null,
  };
  const text = fields({
    Certificate: renewAt ? `not due before ${shortTime(renewAt)}` : 'issued',
    Device: result.deviceId,
    Serial: result.serial,
    Key: result.keyAlgorithm,
    Expires: shortTime(leaf.notAfter),
    'Chain file': outcome.chainFile,
    'Key file': outcome.keyFile,
  });
  printResult(json, result, text);
}

export async function enroll(flags: EnrollFlags, layerFiles: readonly string[]): Promise<void> {
  // First, so that a stop at any time leaves nothing loaded in a TPM.
  const signal = interruption();
  await using held = new AsyncDisposableStack();
  const way = await openWay(flags, layerFiles);
  held.defer(async () => way[Symbol.asyncDispose]?.());
  if (flags.showId) {
    await showId(way, flags.json);
    return;
  }

  const hook = flags.renewHook === undefined ? undefined : await findProgram('--renew-hook', flags.renewHook);
  const [server, wishes] = [await locate(flags), await readAccountWishes(flags)];
  const roots = await readKnownRoots(server);
  const session = held.use(await openSession(server, signal));
  const state = await State.open(flags.stateDir, { create: true });
  held.use(await state.lock());
  const site = { state, server, session, signal, roots, wishes };

  assertIdentity(state.path, await readIdentity(state), { way: way.name });
  const kept = await readLeaf(state);
  const renewAt =
    kept && !flags.force && (await way.holds(site, kept))
      ? await laterRenewal(site, state.path, kept)
      : undefined;
  const leaf = kept && renewAt ? kept : await obtain(site, way, kept, hook !== undefined);
  // A hook may need the TPM, which some TCTIs give to one process at a time.
  await way[Symbol.asyncDispose]?.();

  const [chainFile, keyFile] = [state.file(CHAIN_FILE), way.name === 'dice' ? null : state.file(KEY_FILE)];
  print(flags.json, { way: way.name, leaf, renewAt, chainFile, keyFile });
  // Also for an earlier certificate, whose hook failed or was never reached.
  if (hook === undefined || !(await awaitsHook(state))) return;
  await runHook(hook, keyFile === null ? [chainFile] : [chainFile, keyFile], signal);
  await noteHookRan(state);
}
