// How new certificates attach to the chain above them.
import { bytesEqual } from '@rootline/codec';
import type { PublicKey } from '@rootline/crypto';
import {
  type DiceCertificate,
  type DiceChain,
  diceId,
  type DiceInput,
  type DiceRequest,
  FORMATS,
  KEY_TYPE_NAMES,
  KEY_TYPES,
  type KeyType,
  readDiceChain,
  type VerifiedDiceChain,
  verifyDiceChain,
} from '@rootline/dice';
import type { Exchange } from '@rootline/dice-node/client';
import { PkiError } from '@rootline/errors';
import { parseChoice } from '../input/choices.ts';
import { readInput } from '../input/files.ts';
import { DEFAULT_KEY_TYPE, type StyleFlags } from './flags.ts';
import { askFor } from './node.ts';

export const DIGITAL_SIGNATURE = Uint8Array.of(1, 0);

/** As the node numbers them. */
export interface Style {
  readonly subjectKeyType: number;
  readonly format: number;
}

export const isSameKey = (one: PublicKey, other: PublicKey): boolean => bytesEqual(one.spki, other.spki);

export const outOfStep = (message: string): PkiError => new PkiError('DICE_OUT_OF_STEP', message);

export function keysOf({ rootKey, certificates }: DiceChain): PublicKey[] {
  return [...(rootKey ? [rootKey] : []), ...certificates.map(({ publicKey }) => publicKey)];
}

/** A chain that was read or built is never empty. */
export const lastKeyOf = (chain: DiceChain): PublicKey => keysOf(chain).at(-1) as PublicKey;

export const extended = (chain: DiceChain, certificate: DiceCertificate): DiceChain => ({
  ...chain,
  certificates: [...chain.certificates, certificate],
});

function typeOf({ algorithm }: PublicKey): KeyType {
  const type = KEY_TYPE_NAMES.find((name) => name === algorithm);
  if (!type)
    throw outOfStep(
      `the chain has a key of type ${algorithm}, which no node derives; check that it is the right file`,
    );
  return type;
}

export const typeNumberOf = (key: PublicKey): number => KEY_TYPES[typeOf(key)].number;

export function styleOf(
  { keyType, format }: StyleFlags,
  above: DiceChain | undefined,
): Style & { keyType: KeyType } {
  const type = parseChoice(
    '--key-type',
    keyType ?? (above ? typeOf(lastKeyOf(above)) : DEFAULT_KEY_TYPE),
    KEY_TYPE_NAMES,
  );
  const name = parseChoice('--format', format ?? above?.certificates.at(-1)?.format ?? 'x509', [
    'x509',
    'cose',
  ]);
  return {
    keyType: type,
    subjectKeyType: KEY_TYPES[type].number,
    format: name === 'cose' ? FORMATS.anyCose : FORMATS.x509,
  };
}

/** Against its own root and under no policy: it shows that the chain links, not that it is trusted. */
export function verifyLinks(chain: DiceChain, challenge?: Uint8Array): VerifiedDiceChain {
  const id = diceId(keysOf(chain)[0] as PublicKey);
  return verifyDiceChain(chain, { root: { id }, policy: { modes: 'any' }, challenge });
}

export function readChainAbove(file: string): Promise<DiceChain> {
  return readInput(file, (bytes) => {
    const chain = readDiceChain(bytes);
    const last = chain.certificates.length > 0 ? verifyLinks(chain).leaf : undefined;
    if (last && (!last.mayCertify || last.pathLength === 0))
      throw new PkiError(
        'DICE_CHAIN_INVALID',
        'no layer can follow its last certificate; give the chain that `dice promote` wrote',
      );
    return chain;
  });
}

export async function certify(node: Exchange, request: DiceRequest): Promise<DiceCertificate> {
  const [certificate] = readDiceChain(await askFor(node, 'certificate', request)).certificates;
  if (!certificate) throw new PkiError('DICE_CHAIN_MALFORMED', "the DICE node's answer is not a certificate");
  return certificate;
}

export async function rootChain(node: Exchange, style: Style): Promise<DiceChain> {
  return { certificates: [await certify(node, { operation: 'rootCertificate', path: [], ...style })] };
}

export function certifyLayer(
  node: Exchange,
  issuer: PublicKey,
  path: readonly Uint8Array[],
  input: DiceInput,
  style: Style,
): Promise<DiceCertificate> {
  return certify(node, {
    operation: 'cdiCertificate',
    issuerKeyType: typeNumberOf(issuer),
    path,
    input,
    ...style,
  });
}

/** The last place among `keys` of the node's present attestation key, or -1. */
export async function placeOfNode(node: Exchange, keys: readonly PublicKey[]): Promise<number> {
  const present: PublicKey[] = [];
  for (const subjectKeyType of new Set(keys.map(typeNumberOf)))
    present.push(lastKeyOf(await rootChain(node, { subjectKeyType, format: FORMATS.x509 })));
  return keys.findLastIndex((key) => present.some((one) => isSameKey(one, key)));
}

export async function assertNodeAtEnd(node: Exchange, chain: DiceChain): Promise<void> {
  if ((await placeOfNode(node, [lastKeyOf(chain)])) < 0)
    throw outOfStep(
      "the node's present key is not the chain's last; check that the chain is this node's, and run `dice promote` for each of its layers",
    );
}
