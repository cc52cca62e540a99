import { type ErrorCode, PkiError } from '@rootline/errors';
import { withRemedy } from '../../acme/remedies.ts';
import type { Identity } from './kept.ts';

export const registration = ({ way, id = '' }: Identity): string =>
  `rootline device add ${way === 'tpm' ? '--ek-hash' : '--dice-root'} ${id}`;

const BY_CODE: Partial<Record<ErrorCode, string>> = {
  DEVICE_PENDING: 'an operator does that with `rootline device approve`',
  DEVICE_BLOCKED: 'only an operator can undo that, with `rootline device approve`',
  DEVICE_RULE_FAILED: "update the device, or ask the operator about the server's deviceRules",
  ATTESTATION_POLICY_VIOLATED: "boot layers that the server's deviceDicePolicy allows",
  TICKET_INVALID:
    'have an operator run `rootline device ticket create`, and give the new token with --token-file',
  KEY_TYPE_FORBIDDEN: 'choose another with --key-type',
};

function remedyFor({ code }: PkiError, identity: Identity): string | undefined {
  if (code !== 'DEVICE_UNKNOWN' || identity.id === undefined) return BY_CODE[code];
  const above = identity.way === 'dice' ? ' (a promoted node needs --above to show its true root)' : '';
  return `have an operator run \`${registration(identity)}\`${above}, and run this again`;
}

export function withDeviceRemedy(cause: unknown, identity: Identity): unknown {
  const error = withRemedy(cause);
  if (!(error instanceof PkiError)) return error;
  const remedy = remedyFor(error, identity);
  return remedy ? new PkiError(error.code, `${error.message}; ${remedy}`) : error;
}
