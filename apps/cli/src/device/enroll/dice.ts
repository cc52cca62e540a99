import { attestationAnswer } from '@rootline/acme-client';
import { diceChallenge, diceMessage, writeDiceAttestation } from '@rootline/attestation';
import { fromFixedWidth, type Signer } from '@rootline/crypto';
import { compressInput, type DiceChain, writeDiceChain } from '@rootline/dice';
import { buildChain } from '../../dice/chain.ts';
import { readLayers } from '../../dice/layer-file.ts';
import {
  assertNodeAtEnd,
  DIGITAL_SIGNATURE,
  isSameKey,
  readChainAbove,
  rootChain,
  styleOf,
  verifyLinks,
} from '../../dice/links.ts';
import { askFor, connectNode } from '../../dice/node.ts';
import type { EnrollFlags } from './command.ts';
import { orderAttested } from './site.ts';
import type { Way } from './way.ts';

/** The key is the one that `dice chain` and `dice sign` use for the same layers and flags. */
export async function openDice(flags: EnrollFlags, layerFiles: readonly string[]): Promise<Way> {
  const { name = '' } = flags;
  const layers = await readLayers(layerFiles);
  const above = flags.above === undefined ? undefined : await readChainAbove(flags.above);
  const style = styleOf(flags, above);
  using opening = new DisposableStack();
  const node = opening.use(await connectNode(flags));
  if (above) await assertNodeAtEnd(node, above);
  const top = above ?? (await rootChain(node, style));

  const chainWith = (challenge: Uint8Array): Promise<DiceChain> =>
    buildChain(node, top, layers, { ...style, name, challenge });
  const sign = (message: Uint8Array): Promise<Uint8Array> =>
    askFor(node, 'signature', {
      ...{ operation: 'sign', subjectKeyType: style.subjectKeyType, keyUsage: DIGITAL_SIGNATURE },
      ...{ path: layers.map(compressInput), name, message },
    });
  const { rootId, leaf } = verifyLinks(await chainWith(new Uint8Array()));
  const { publicKey } = leaf;
  const signer: Signer = {
    publicKey,
    sign: async (message) => fromFixedWidth(publicKey, await sign(message)),
  };
  const answer = attestationAnswer(async (keyAuthorization) =>
    writeDiceAttestation(
      writeDiceChain(await chainWith(diceChallenge(keyAuthorization))),
      await sign(diceMessage(keyAuthorization)),
    ),
  );

  const opened = opening.move();
  return {
    name: 'dice',
    id: () => Promise.resolve(rootId),
    holds: (_, kept) => Promise.resolve(isSameKey(kept.publicKey, publicKey)),
    obtain: (site) => orderAttested(site, rootId, signer, answer),
    [Symbol.asyncDispose]: () => Promise.try(() => opened.dispose()),
  };
}
