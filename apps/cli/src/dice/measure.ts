import { createHash } from 'node:crypto';
import { bytesEqual, concatBytes, fromHex, toHex } from '@rootline/codec';
import { digest } from '@rootline/crypto';
import { compressInput, type DiceInput, encodeConfiguration, MODES } from '@rootline/dice';
import { PkiError } from '@rootline/errors';
import { misuse, type OutputFlags } from '../actions.ts';
import { parseChoice, parseWholeNumber } from '../input/choices.ts';
import { MAX_FILE_BYTES, readBytes } from '../input/files.ts';
import { fields, printResult } from '../output.ts';
import { Artifact } from '../signing/artifact.ts';
import { PRIVATE_FILE } from '../signing/out-file.ts';
import { encodeLayer, layerToJson, parseLayer, UNUSED } from './layer-file.ts';
import { prepareReplacing, PUBLIC_MODE } from './out-file.ts';

interface Flags extends OutputFlags {
  readonly out?: string;
  readonly mode: string;
  readonly componentName?: string;
  readonly componentVersion?: string;
  readonly securityVersion?: string;
  readonly configurationFile?: string;
  readonly authorityFile?: string;
  readonly hiddenFile?: string;
  readonly profileName?: string;
}

// It goes into the certificate whole.
const MAX_DESCRIPTOR_BYTES = 16 * 1024;

/** Several are joined by another function, since the SHA-512 of any list is also that of one file that holds it. */
async function codeHashOf(files: readonly string[]): Promise<Uint8Array> {
  const hashes: Uint8Array[] = [];
  for (const file of files) {
    await using artifact = await Artifact.open(file);
    hashes.push(fromHex((await artifact.hash(['sha512'])).sha512 as string));
  }
  const list = concatBytes(...hashes);
  return hashes.length === 1 ? list : createHash('sha3-512').update(list).digest();
}

/** Messages name the flag, in case its value is the secret itself. */
async function readFilled(flag: string, file: string, limit: number): Promise<Uint8Array> {
  const bytes = await readBytes(file, limit, `the file of ${flag}`);
  if (bytes.length === 0)
    throw new PkiError('DICE_LAYER_INVALID', `the file of ${flag} is empty; check the path`);
  return bytes;
}

async function hashOf(flag: string, file: string | undefined): Promise<Uint8Array> {
  return file === undefined ? UNUSED : digest('sha512', await readFilled(flag, file, MAX_FILE_BYTES));
}

async function descriptorOf({
  configurationFile,
  componentName,
  componentVersion: version,
  securityVersion,
}: Flags): Promise<Uint8Array | undefined> {
  if ((componentName ?? version ?? securityVersion) === undefined)
    return configurationFile === undefined
      ? undefined
      : readFilled('--configuration-file', configurationFile, MAX_DESCRIPTOR_BYTES);
  if (configurationFile !== undefined)
    throw misuse(
      "--configuration-file takes the place of the component's name and versions; give one or the other",
    );
  return encodeConfiguration({
    componentName,
    componentVersion: /^(0|[1-9]\d{0,8})$/.test(version ?? '') ? Number(version) : version,
    securityVersion:
      securityVersion === undefined
        ? undefined
        : parseWholeNumber('--security-version', securityVersion, 0, Number.MAX_SAFE_INTEGER),
  });
}

export async function measure(flags: Flags, files: readonly string[]): Promise<void> {
  const { json, profileName } = flags;
  const out = flags.out === '-' ? undefined : flags.out;
  const mode = parseChoice('--mode', flags.mode, MODES);
  const isSecret = flags.hiddenFile !== undefined;
  if (isSecret && out === undefined)
    throw misuse('a layer with --hidden-file is secret, and is never printed; add --out');
  // A secret layer may be the only copy of its secret.
  const isReplaceable = (old: Uint8Array): boolean =>
    [UNUSED, hidden].some((one) => bytesEqual(one, parseLayer(old).hidden ?? UNUSED));
  const descriptor = await descriptorOf(flags);
  const hidden = await hashOf('--hidden-file', flags.hiddenFile);
  const authorityHash = await hashOf('--authority-file', flags.authorityFile);
  const write =
    out === undefined
      ? undefined
      : await prepareReplacing(out, isSecret ? PRIVATE_FILE.mode : PUBLIC_MODE, isReplaceable);
  const codeHash = await codeHashOf(files);
  const layer: DiceInput = {
    ...{ mode, codeHash, authorityHash, hidden, profileName },
    configurationDescriptor: descriptor ?? UNUSED,
    configurationHash: descriptor && digest('sha512', descriptor),
  };
  if (!write) {
    printResult(json, layerToJson(layer), encodeLayer(layer).trimEnd());
    return;
  }
  await write(encodeLayer(layer));
  // The context derives the same keys as the hidden input does.
  const context = isSecret ? undefined : toHex(compressInput(layer));
  const result = {
    file: out,
    mode,
    codeHash: toHex(codeHash),
    authorityHash: toHex(authorityHash),
    context,
    secret: isSecret,
  };
  const text = fields({
    Layer: out,
    Mode: mode,
    'Code hash': result.codeHash,
    Context: context ?? 'secret, and only in the file',
  });
  printResult(json, result, text);
}
