import { bytesEqual } from '@rootline/codec';
import { hasKind, PkiError } from '@rootline/errors';
import { isPrecertificate, type SignedEntry } from '@rootline/tlog';
import { assertIssuedBy, type Certificate, parseCertificate } from '@rootline/x509';

export const MAX_SUBMITTED = 10;

// RFC 6962 §3.1: the purpose of a precertificate signing certificate.
const SIGNS_PRECERTIFICATES = '1.3.6.1.4.1.11129.2.4.4';

const refuse = (reason: string): PkiError => new PkiError('CHAIN_NOT_ACCEPTED', reason);

function at<Result>(position: number, check: () => Result): Result {
  try {
    return check();
  } catch (error) {
    throw hasKind(error, 'invalid')
      ? refuse(`certificate ${position} of the chain: ${error.message}`)
      : error;
  }
}

function rootAbove(top: Certificate, position: number, roots: readonly Certificate[]): Certificate {
  let failure: unknown = refuse(`the chain ends at "${top.issuer.text}", which is not a root of get-roots`);
  // After a rollover, two roots may have one name.
  for (const root of roots.filter(({ subject }) => bytesEqual(subject.der, top.issuer.der))) {
    try {
      at(position, () => assertIssuedBy(top, root));
      return root;
    } catch (error) {
      failure = error;
    }
  }
  throw failure;
}

/**
 * RFC 6962 §3.1: every signature up to an accepted root, the alternative ones included. Validity and revocation
 * are not looked at. The issuers end with the root, also if it was not sent; only a root itself has none.
 */
export function acceptChain(
  type: SignedEntry['type'],
  ders: readonly Uint8Array[],
  roots: readonly Certificate[],
): { leaf: Certificate; issuers: Certificate[] } {
  if (ders.length === 0 || ders.length > MAX_SUBMITTED)
    throw refuse(`a chain has 1 to ${MAX_SUBMITTED} certificates`);
  const chain = ders.map((der, position) => at(position, () => parseCertificate(der)));
  if (new Set(chain.map(({ tbs }) => Buffer.from(tbs).toString('latin1'))).size < chain.length)
    throw refuse('the chain has a certificate twice');
  const top = chain.at(-1) as Certificate;
  const path = roots.some(({ der }) => bytesEqual(der, top.der))
    ? chain
    : [...chain, rootAbove(top, chain.length - 1, roots)];
  // From the root down, so that no work is done with a key that nobody vouches for.
  for (let position = chain.length - 2; position >= 0; position--)
    at(position, () => assertIssuedBy(chain[position] as Certificate, chain[position + 1] as Certificate));

  const [leaf, ...issuers] = path as [Certificate, ...Certificate[]];
  // A file of roots may hold a leaf, and an auditor takes a leaf without a chain for misbehaviour.
  if (issuers.length === 0 && !leaf.isCa) throw refuse('this is among the roots, but is not a CA');
  if (isPrecertificate(leaf) !== (type === 'precertificate')) {
    throw refuse(
      type === 'certificate'
        ? 'this is a precertificate; send it to add-pre-chain'
        : 'this has no poison extension; send it to add-chain',
    );
  }
  if (issuers[0]?.extendedKeyUsage?.includes(SIGNS_PRECERTIFICATES))
    throw refuse('precertificate signing certificates are not accepted; have the CA itself sign');
  return { leaf, issuers };
}
