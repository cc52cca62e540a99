import { concatBytes, utf8 } from '@rootline/codec';

export const STATEMENT_PAYLOAD_TYPE = 'application/vnd.in-toto+json';

/** What is signed for a statement: DSSE's pre-authentication encoding. */
export function statementMessage(statement: Uint8Array): Uint8Array {
  const type = STATEMENT_PAYLOAD_TYPE;
  return concatBytes(utf8(`DSSEv1 ${type.length} ${type} ${statement.length} `), statement);
}
