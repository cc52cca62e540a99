import { toHex } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { quoteName } from '@rootline/x509';
import type { Mode } from '../input.ts';
import type { Measurement } from './chain.ts';

export interface Layer extends Measurement {
  /** The place of its certificate in the chain, from 0. One certificate can measure several components. */
  readonly position: number;
}

/** Each rule binds every layer, since a bad one can claim anything of the next. A layer that lacks the value fails. */
export interface DicePolicy {
  /** The default is `normal` alone. */
  readonly modes?: readonly Mode[] | 'any' | undefined;
  /** In hexadecimal. An empty list allows nothing. */
  readonly codeHashes?: readonly string[] | undefined;
  readonly authorityHashes?: readonly string[] | undefined;
  readonly minSecurityVersion?: number | undefined;
  /** By component name, on top of `minSecurityVersion`. Each of these components must be in the chain. */
  readonly minSecurityVersions?: Readonly<Record<string, number>> | undefined;
}

const violated = (finding: string): PkiError => new PkiError('DICE_POLICY_VIOLATED', finding);

function faultOfHashes(
  kind: string,
  hashes: readonly Uint8Array[],
  allowed: readonly string[] | undefined,
): string | undefined {
  if (!allowed) return undefined;
  if (hashes.length === 0) return `has no ${kind} hash`;
  const other = hashes.map(toHex).find((hash) => !allowed.some((one) => one.toLowerCase() === hash));
  return other === undefined
    ? undefined
    : `has the ${kind} hash ${other.slice(0, 128)}, which is not allowed`;
}

function faultOf(
  layer: Layer,
  { modes = ['normal'], minSecurityVersions = {}, ...policy }: DicePolicy,
): string | undefined {
  const { mode, securityVersion, componentName } = layer;
  if (modes !== 'any' && !modes.includes(mode)) return `has the mode ${mode}, and not ${modes.join(' or ')}`;
  const named = Object.entries(minSecurityVersions).filter(([name]) => name === componentName);
  const least = Math.max(policy.minSecurityVersion ?? -Infinity, ...named.map(([, version]) => version));
  // Written so that a minimum that is not a number refuses.
  if (least !== -Infinity && !(securityVersion !== undefined && securityVersion >= least))
    return `has ${securityVersion === undefined ? 'no security version' : `the security version ${securityVersion}`}, and needs ${least}`;
  return (
    faultOfHashes('code', layer.codeHashes, policy.codeHashes) ??
    faultOfHashes('authority', layer.authorityHash ? [layer.authorityHash] : [], policy.authorityHashes)
  );
}

export function assertPolicy(layers: readonly Layer[], policy: DicePolicy): void {
  const { modes, codeHashes, authorityHashes, minSecurityVersion } = policy;
  if (
    layers.length === 0 &&
    (modes !== 'any' || (codeHashes ?? authorityHashes ?? minSecurityVersion) !== undefined)
  )
    throw violated('the chain measures no layer, so nothing shows what the device runs');
  for (const [at, layer] of layers.entries()) {
    const fault = faultOf(layer, policy);
    const name = layer.componentName === undefined ? '' : ` (${quoteName(layer.componentName)})`;
    if (fault) throw violated(`layer ${at + 1}${name} ${fault}`);
  }
  const missing = Object.keys(policy.minSecurityVersions ?? {}).find(
    (name) => !layers.some(({ componentName }) => componentName === name),
  );
  if (missing !== undefined) throw violated(`no layer is the component ${quoteName(missing)}`);
}
