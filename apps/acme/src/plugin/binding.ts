import { createHash } from 'node:crypto';
import { type BindAccountRequest, isBoundBy, unboundAccount } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { z } from 'zod';
import type { Parts } from './parts.ts';

const Secret = z
  .instanceof(Uint8Array)
  .refine(({ length }) => length >= 16, 'a secret has at least 16 bytes')
  .optional();

/** RFC 8555 §7.3.4. Resolves with the account's id, which follows from the binding so that it makes one account. */
export async function bindAccount(
  { options: { externalKeys }, calls }: Parts,
  { keyId, thumbprint, accountId, ...signed }: BindAccountRequest,
): Promise<string> {
  const secret =
    externalKeys && /^[!-~]{1,256}$/.test(keyId)
      ? await calls.ask('the store of external keys', Secret, (signal) =>
          externalKeys.secretOf(keyId, signal),
        )
      : undefined;
  if (!secret || !isBoundBy(signed, secret))
    throw new PkiError('EXTERNAL_KEY_INVALID', 'the external account key is unknown, or its MAC is wrong');
  return createHash('sha256').update(`${keyId} ${thumbprint}`).digest('base64url').slice(0, accountId.length);
}

/** An account may be older than the option. */
export function assertBound({ externalKeys }: Parts['options'], account: { externalKeyId?: string }): void {
  if (externalKeys && !account.externalKeyId) throw unboundAccount();
}
