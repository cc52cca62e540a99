// What a node needs. It is an entry point of its own, so that a node loads no verifier.
export { type DiceTemplate, USAGE_BITS } from './certificates/template.ts';
export { writeCose } from './certificates/write-cose.ts';
export { writeX509 } from './certificates/write-x509.ts';
export {
  ATTESTATION_KEY,
  type DerivedKey,
  deriveKey,
  descend,
  ECA_KEY,
  endEntityKey,
  keyFromSeed,
  type KeyRole,
} from './derivation.ts';
export { compressInput, CONTEXT_LENGTH, type DiceInput, type Mode, MODES } from './input.ts';
export { diceId, KEY_TYPE_NAMES, KEY_TYPES, type KeyType, rawPublicKey } from './key-types.ts';
export {
  type Capabilities,
  DICE_ERRORS,
  DiceError,
  type DiceRequest,
  type DiceResponse,
  FORMATS,
  MAX_PATH_DEPTH,
  MAX_REQUEST_BYTES,
  REQUEST_TYPES,
  type RequestOf,
} from './messages/protocol.ts';
export { decodeRequest, encodeRequest } from './messages/requests.ts';
export { decodeResponse, encodeResponse } from './messages/responses.ts';
