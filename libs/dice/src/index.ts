export * from './node.ts';
export { writeCoseKey } from './certificates/cose-key.ts';
export type { DiceCertificate, DiceChain, Measurement } from './chains/chain.ts';
export { readDiceChain, readDiceRoot, writeDiceChain } from './chains/files.ts';
export { encodeConfiguration, type Configuration } from './chains/open-dice.ts';
export { type DicePolicy, type Layer } from './chains/policy.ts';
export { readTcbInfo, readWrappedBytes, type TcbInfo } from './chains/tcg.ts';
export {
  assertLeafSignature,
  type DiceQuery,
  type VerifiedDiceChain,
  verifyDiceChain,
} from './chains/verify.ts';
