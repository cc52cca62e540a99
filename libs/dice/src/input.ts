// The Open DICE input: what one layer says of the next.
import { concatBytes } from '@rootline/codec';
import { digest } from '@rootline/crypto';

/** In the order of their numbers. */
export const MODES = ['not-configured', 'normal', 'debug', 'recovery'] as const;
export type Mode = (typeof MODES)[number];

/** A field's position gives its request key, its X.509 tag and its COSE label. */
export const INPUT_BYTES = [
  'codeHash',
  'codeDescriptor',
  'configurationHash',
  'configurationDescriptor',
  'authorityHash',
  'authorityDescriptor',
] as const;

export type DiceInput = { readonly [Field in (typeof INPUT_BYTES)[number]]?: Uint8Array | undefined } & {
  readonly mode: Mode;
  /** Changes the keys, and is in no certificate. */
  readonly hidden?: Uint8Array | undefined;
  readonly profileName?: string | undefined;
};

export const CONTEXT_LENGTH = 64;

/** libnat20's compression, which gives the layer's element of a path. Nothing separates the fields. */
export function compressInput(input: DiceInput): Uint8Array {
  const configuration = input.configurationHash?.length
    ? input.configurationHash
    : input.configurationDescriptor;
  const fields = [
    input.codeHash,
    configuration,
    input.authorityHash,
    Uint8Array.of(MODES.indexOf(input.mode)),
    input.hidden,
  ];
  return digest('sha512', concatBytes(...fields.filter((field) => field !== undefined)));
}
