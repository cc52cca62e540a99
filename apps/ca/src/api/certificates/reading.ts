import { PkiError } from '@rootline/errors';
import type { Authority } from '../../authority.ts';
import { findCertificate, release } from '../../certificates/stored.ts';
import { searchCertificates } from '../../inventory/search.ts';
import { type Principal, visibleOwner } from '../callers/principal.ts';
import type { Operations } from '../operation.ts';
import { certificateView, summaryView } from './views.ts';

/** Another owner's certificate is answered as if it did not exist. */
export async function findVisible(
  authority: Authority,
  principal: Principal,
  serial: string,
): ReturnType<typeof findCertificate> {
  const record = await findCertificate(authority, serial);
  const owner = visibleOwner(principal);
  if (owner === undefined || owner === record.owner || principal.certificate === record.serial) return record;
  throw new PkiError('CERTIFICATE_NOT_FOUND', 'no certificate has this serial');
}

const toDate = (text: string | undefined): Date | undefined => (text ? new Date(text) : undefined);

export function readingOperations(authority: Authority): Operations<'getCertificate' | 'searchCertificates'> {
  return {
    async getCertificate({ principal, serial, now }) {
      const record = await findVisible(authority, principal, serial);
      return certificateView(record, await release(authority, record, { withProof: true }), now);
    },

    async searchCertificates({ principal, input, now }) {
      const owner = visibleOwner(principal) ?? input.owner;
      if (input.owner !== undefined && input.owner !== owner) return { items: [], nextCursor: null };
      const { items, nextCursor } = await searchCertificates(
        authority.context.database,
        {
          ...input,
          owner,
          expiresAfter: toDate(input.expiresAfter),
          expiresBefore: toDate(input.expiresBefore),
        },
        now,
      );
      return { items: items.map((item) => summaryView(item, now)), nextCursor: nextCursor ?? null };
    },
  };
}
