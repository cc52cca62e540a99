// Rootline's own format: see docs/attestation.md.
import { utf8 } from '@rootline/codec';
import { encodeCbor } from '@rootline/codec/cbor';
import { sha256 } from '@rootline/crypto';
import { assertLeafSignature, readDiceChain, verifyDiceChain } from '@rootline/dice';
import { namesFor, toClaims } from '../claims.ts';
import { refusal } from '../refusals.ts';
import type { DeviceFormat } from './format.ts';

/** What the last certificate must carry. */
export const diceChallenge = (keyAuthorization: string): Uint8Array =>
  sha256(utf8(`Rootline DICE attestation challenge v1\0${keyAuthorization}`));

/** What its key must sign. */
export const diceMessage = (keyAuthorization: string): Uint8Array =>
  utf8(`Rootline DICE attestation signature v1\0${keyAuthorization}`);

export const writeDiceAttestation = (chain: Uint8Array, sig: Uint8Array): Uint8Array =>
  encodeCbor({ fmt: 'dice', attStmt: { sig, chain } });

/** Anyone can make a chain that passes. It is `basic` only once the caller finds `diceRootId` registered. */
export const diceDevice: DeviceFormat = (statement, { keyAuthorization }, trust) => {
  const chain = readDiceChain(statement.bytes('chain'));
  const [first] = chain.certificates;
  const rootKey = chain.rootKey ?? (first?.isSignedBy(first.publicKey) ? first.publicKey : undefined);
  if (!rootKey)
    throw refusal(
      'UNTRUSTED',
      'the DICE chain must begin with its root: a bare key or a self-signed certificate',
    );
  const verified = verifyDiceChain(chain, {
    root: { key: rootKey },
    policy: trust.dicePolicy,
    challenge: diceChallenge(keyAuthorization),
  });
  assertLeafSignature(verified, diceMessage(keyAuthorization), statement.bytes('sig'));
  const { rootId, leaf, weakestAlgorithm, postQuantum } = verified;
  const layers = verified.layers.map(
    ({ mode, componentName, componentVersion, securityVersion, codeHashes, authorityHash, input }) => ({
      ...{ mode, componentName, componentVersion, securityVersion, codeHashes, authorityHash },
      configurationHash: input?.configurationHash,
    }),
  );
  return {
    type: 'basic',
    key: leaf.publicKey,
    identifiers: namesFor('permanent-identifier', rootId),
    diceRootId: rootId,
    claims: toClaims({ layers, weakestAlgorithm, postQuantum }),
    chain: [],
  };
};
