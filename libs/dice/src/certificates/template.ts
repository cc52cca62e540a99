import type { PublicKey, Signer } from '@rootline/crypto';
import type { DiceInput } from '../input.ts';

export interface DiceTemplate {
  readonly issuer: Signer;
  readonly subject: PublicKey;
  readonly usage: 'keyCertSign' | 'digitalSignature' | 'none';
  /** An embedded CA, which may certify only end entities. */
  readonly isEca?: boolean;
  readonly input?: DiceInput;
  /** Left out if it is empty. */
  readonly challenge?: Uint8Array;
}

export const OIDS = {
  openDiceInput: '1.3.6.1.4.1.11129.2.1.24',
  tcbInfo: '2.23.133.5.4.1',
  ueid: '2.23.133.5.4.4',
  multiTcbInfo: '2.23.133.5.4.5',
  freshness: '2.23.133.5.4.11',
  keyUsage: '2.5.29.15',
  basicConstraints: '2.5.29.19',
};

export const INPUT_TAGS = { mode: 6, profileName: 7 };

/** Those of the Open Profile, then EAT's nonce (RFC 9711), and one of ours from the private range. */
export const CLAIMS = {
  issuer: 1,
  subject: 2,
  firstInput: -4670545,
  mode: -4670551,
  subjectKey: -4670552,
  keyUsage: -4670553,
  profileName: -4670554,
  challenge: 10,
  pathLength: -4680001,
};

/** In requests and in COSE, bits count from the low end. */
export const USAGE_BITS = { keyCertSign: 0x20, digitalSignature: 0x01, none: 0 };
