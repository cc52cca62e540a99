import type { Authority } from '../authority.ts';
import { listRestores, recover } from '../recovery/recover.ts';
import type { Operations } from './operation.ts';

const decoded = (texts: readonly string[]): Uint8Array[] => texts.map((text) => Uint8Array.fromBase64(text));

export function recoveryOperations(authority: Authority): Operations<'listRestores' | 'recover'> {
  return {
    async listRestores() {
      const items = (await listRestores(authority)).map(({ backupTakenAt, restoredAt }) => ({
        backupTakenAt: backupTakenAt.toISOString(),
        restoredAt: restoredAt.toISOString(),
      }));
      return { items };
    },

    recover: ({ principal, input }) =>
      recover(
        authority,
        { certificates: decoded(input.certificates), crls: decoded(input.crls) },
        principal.actor,
      ),
  };
}
