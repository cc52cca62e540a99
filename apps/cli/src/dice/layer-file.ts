import { bytesEqual, decodeText, toHex } from '@rootline/codec';
import { digest } from '@rootline/crypto';
import { compressInput, type DiceInput, MODES } from '@rootline/dice';
import { PkiError } from '@rootline/errors';
import { readEach } from '../input/files.ts';
import { toAsciiJson } from '../output.ts';
import { decodeHex } from './hex.ts';

const HASH_LENGTH = 64;

/** The Open Profile's value for a fixed field that is not used. */
export const UNUSED = new Uint8Array(HASH_LENGTH);

const MEMBERS = [
  'mode',
  'codeHash',
  'configurationHash',
  'configurationDescriptor',
  'authorityHash',
  'hidden',
  'profileName',
  'context',
];

const invalid = (flaw: string): PkiError => new PkiError('DICE_LAYER_INVALID', flaw);

export function layerToJson(input: DiceInput): Record<string, string | undefined> {
  const values: Record<string, string | Uint8Array | undefined> = { ...input, context: compressInput(input) };
  return Object.fromEntries(
    MEMBERS.map((name) => [name, values[name] instanceof Uint8Array ? toHex(values[name]) : values[name]]),
  );
}

export const encodeLayer = (input: DiceInput): string => toAsciiJson(layerToJson(input), 2);

/** The parser's own message would quote the file, which may be secret. */
function membersOf(file: Uint8Array): Record<string, unknown> {
  const text = decodeText(file).trim();
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw invalid('it is not JSON; give a layer that `rootline dice measure` wrote');
  }
  if (typeof value !== 'object' || !value || Object.keys(value).some((name) => !MEMBERS.includes(name)))
    throw invalid(`it is not a layer; a layer is an object with no members but ${MEMBERS.join(', ')}`);
  return value as Record<string, unknown>;
}

/** Strict, since a promotion by a misread layer cannot be undone. No message holds a value. */
export function parseLayer(file: Uint8Array): DiceInput {
  const members = membersOf(file);
  function hex(name: string): Uint8Array | undefined {
    const value = members[name] ?? undefined;
    if (value === undefined) return undefined;
    const bytes = typeof value === 'string' ? decodeHex(value) : undefined;
    if (!bytes) throw invalid(`its ${name} is not hexadecimal`);
    if (name !== 'configurationDescriptor' && bytes.length !== HASH_LENGTH)
      throw invalid(`its ${name} has ${bytes.length} bytes, and not ${HASH_LENGTH}`);
    return bytes;
  }
  const mode = MODES.find(
    (name) => typeof members.mode === 'string' && name === members.mode.trim().toLowerCase(),
  );
  const [codeHash, configurationHash, context] = ['codeHash', 'configurationHash', 'context'].map(hex);
  const configurationDescriptor = hex('configurationDescriptor') ?? UNUSED;
  const profileName = members.profileName ?? undefined;
  if (!codeHash) throw invalid('it has no codeHash');
  if (!mode) throw invalid(`its mode is not one of ${MODES.join(', ')}`);
  if (profileName !== undefined && typeof profileName !== 'string')
    throw invalid('its profileName is not text');
  if (
    configurationHash
      ? !bytesEqual(configurationHash, digest('sha512', configurationDescriptor))
      : configurationDescriptor.length !== HASH_LENGTH
  )
    throw invalid('its configurationHash is not the SHA-512 of its configurationDescriptor');
  const input = {
    ...{ mode, codeHash, configurationHash, configurationDescriptor, profileName },
    ...{ authorityHash: hex('authorityHash') ?? UNUSED, hidden: hex('hidden') ?? UNUSED },
  };
  if (context && !bytesEqual(context, compressInput(input)))
    throw invalid(
      'its context does not fit its other members; measure again, or remove the context if you changed them',
    );
  return input;
}

export function readLayers(files: readonly string[]): Promise<DiceInput[]> {
  return readEach(files, (bytes) => [parseLayer(bytes)]);
}
