// libnat20's messages. Numbers from 0x8001 are Rootline's own.
import { PkiError } from '@rootline/errors';
import type { DiceInput } from '../input.ts';

export const REQUEST_TYPES = {
  promote: 1,
  cdiCertificate: 2,
  ecaCertificate: 3,
  endEntityCertificate: 4,
  sign: 5,
  rootCertificate: 0x8001,
  capabilities: 0x8002,
} as const;

export type Operation = keyof typeof REQUEST_TYPES;

export const FIELDS = {
  issuerKeyType: 1,
  subjectKeyType: 2,
  input: 3,
  path: 4,
  format: 5,
  name: 6,
  keyUsage: 7,
  challenge: 8,
  message: 9,
  context: 19,
} as const;

export const INPUT_KEYS = { first: 10, mode: 16, hidden: 17, profileName: 18 };
export const RESPONSE_KEYS = { error: 20, certificate: 21, signature: 22 };
export const CAPABILITY_KEYS = {
  requestTypes: 0x8001,
  keyTypes: 0x8002,
  formats: 0x8003,
  maxDepth: 0x8004,
  maxRequestBytes: 0x8005,
};

/** `cose` is for CDI certificates alone, as in libnat20. `anyCose` gives the same, and also serves for the others. */
export const FORMATS = { x509: 1, cose: 2, anyCose: 0x8001 };

export const MAX_REQUEST_BYTES = 512 * 1024;
export const MAX_PATH_DEPTH = 64;

/** Key types and formats are as they were sent, since their errors come after others. */
export interface Fields {
  readonly issuerKeyType: number;
  readonly subjectKeyType: number;
  readonly input: DiceInput;
  readonly path: readonly Uint8Array[];
  readonly format: number;
  readonly name: string;
  readonly keyUsage: Uint8Array;
  readonly challenge: Uint8Array;
  readonly message: Uint8Array;
  readonly context: Uint8Array;
}

export const FIELDS_READ = {
  promote: ['context'],
  cdiCertificate: ['issuerKeyType', 'subjectKeyType', 'input', 'path', 'format'],
  ecaCertificate: ['issuerKeyType', 'subjectKeyType', 'path', 'format', 'challenge'],
  endEntityCertificate: [
    'issuerKeyType',
    'subjectKeyType',
    'path',
    'format',
    'name',
    'keyUsage',
    'challenge',
  ],
  sign: ['subjectKeyType', 'path', 'name', 'keyUsage', 'message'],
  rootCertificate: ['subjectKeyType', 'path', 'format'],
  capabilities: [],
} as const satisfies Record<Operation, readonly (keyof Fields)[]>;

export type RequestOf<Name extends Operation> = Pick<Fields, (typeof FIELDS_READ)[Name][number]>;
export type DiceRequest = { [Name in Operation]: { readonly operation: Name } & RequestOf<Name> }[Operation];

export type Capabilities = Record<'requestTypes' | 'keyTypes' | 'formats', number[]> &
  Record<'maxDepth' | 'maxRequestBytes', number>;

export interface DiceResponse {
  readonly certificate?: Uint8Array;
  readonly signature?: Uint8Array;
  readonly capabilities?: Capabilities;
}

export const DICE_ERRORS = {
  format: [10, 'the certificate format is not supported for this request'],
  structure: [13, 'the request is malformed or too large'],
  pathDepth: [14, `the path has more than ${MAX_PATH_DEPTH} elements`],
  requestType: [18, 'the request type is unknown'],
  contextSize: [23, 'a context or path element does not have 64 bytes'],
  usageUnsupported: [32, 'the key usage is not supported'],
  usageNotPermitted: [33, 'the key usage does not permit signing'],
  disabled: [35, 'the node has no root'],
  keyUnsuitable: [0x100a, 'the key type is not a key pair'],
  keyType: [0x100b, 'the key type is unknown'],
  backend: [0x100f, 'the node has failed; see its log'],
  forbidden: [0x8001, 'this caller may not promote'],
} as const;

export class DiceError extends PkiError {
  readonly number: number;

  constructor(error: keyof typeof DICE_ERRORS | number) {
    const number = typeof error === 'number' ? error : DICE_ERRORS[error][0];
    const [, meaning = 'its meaning is not known'] =
      Object.values(DICE_ERRORS).find(([known]) => known === number) ?? [];
    super('DICE_REFUSED', `the DICE node answers error ${number}: ${meaning}`);
    this.number = number;
  }
}
