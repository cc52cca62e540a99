import { blocksOfKind, describeMismatch, kindOfBlock, readBlocks, readingAs, utf8 } from '@rootline/codec';
import type { Parsed } from '@rootline/contracts/api';
import type { PublicKey } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { importPublicKey } from '@rootline/hybrid';
import { parseCertificate, parseRequest } from '@rootline/x509';
import type { Authority } from '../../authority.ts';
import { findCertificate } from '../../certificates/stored.ts';
import { revokeInBulk, type Selector } from '../../revocation/bulk.ts';
import { toReason } from '../../revocation/reasons.ts';
import { revokeCertificate } from '../../revocation/revoke.ts';
import { assertKeyNotShared } from '../../revocation/shared-keys.ts';
import type { Operations } from '../operation.ts';
import { findVisible } from './reading.ts';
import { summaryView } from './views.ts';

/** One block only: in a chain, an issuer's key could be taken for the leaf's. */
function keysIn(text: string): PublicKey[] {
  const blocks = readingAs('KEY_MALFORMED', 'the key', () => readBlocks(utf8(text)));
  const [block, other] = blocksOfKind(blocks, 'public key', 'certificate', 'certificate request');
  if (!block) throw new PkiError('KEY_FILE_INVALID', describeMismatch('public key', blocks));
  if (other) throw new PkiError('KEY_FILE_INVALID', 'give one public key, certificate or CSR, and no chain');
  const kind = kindOfBlock(block);
  if (kind !== 'certificate' && kind !== 'certificate request') return [importPublicKey(block.der)];
  const { publicKey, altPublicKey } = (kind === 'certificate' ? parseCertificate : parseRequest)(block.der);
  return altPublicKey ? [publicKey, altPublicKey] : [publicKey];
}

function selectorsOf({ key, owner, issuer = '' }: Parsed<'revokeInBulk'>): Selector[] {
  if (key !== undefined) return keysIn(key).map((one) => ({ key: one }));
  return [owner === undefined ? { issuer } : { owner }];
}

export function revokingOperations(authority: Authority): Operations<'revokeCertificate' | 'revokeInBulk'> {
  return {
    async revokeCertificate({ principal, serial, input, now }) {
      const { role, actor, certificate } = principal;
      const reason = toReason(input.reason ?? '');
      // CRLs and OCSP would carry the claim under the CA's own signature.
      if (reason === 'cACompromise' && role !== 'admin')
        throw new PkiError('CALLER_FORBIDDEN', 'only an administrator may give the reason cACompromise');
      const record = await findVisible(authority, principal, serial);
      // A client certificate has proved possession of its key.
      if (reason === 'keyCompromise' && role !== 'admin' && certificate !== record.serial)
        await assertKeyNotShared(authority, record);
      const revoked = await revokeCertificate(authority, record, { reason, actor });
      return { revoked, certificate: summaryView(await findCertificate(authority, serial), now) };
    },

    async revokeInBulk({ principal: { actor }, input }) {
      const reason = toReason(input.reason ?? '');
      let revoked = 0;
      for (const selector of selectorsOf(input))
        revoked += await revokeInBulk(authority, selector, { reason, actor });
      return { revoked };
    },
  };
}
