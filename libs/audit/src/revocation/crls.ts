import { bytesEqual } from '@rootline/codec';
import { hasKind, PkiError } from '@rootline/errors';
import { assertCrlIssuedBy, type Crl, parseCrl } from '@rootline/x509';
import type { Authority } from '../entries/authorities.ts';
import type { CrlPoint } from '../memory/ledger.ts';
import { blaming, Misbehaviour } from '../misbehaviour.ts';
import type { Pass } from '../pass.ts';
import { missing } from '../sources/source.ts';

export interface ServedCrl {
  readonly path: string;
  readonly issuerName: string;
  readonly crl: Crl;
  /** Undefined if the log has shown no CA of the CRL's issuer name. Only then is the CRL unverified. */
  readonly authority: Authority | undefined;
  /** It came from a certificate's URL, and the source has none. */
  readonly isFromElsewhere: boolean;
}

export const MAX_CRL_BYTES = 16 * 1024 * 1024;

const CRL_PATH = /\/(crl\/([a-z][a-z\d-]*)-(?:root|issuing)-\d{1,9}\/\d{1,9}\.crl)$/;
// No stranger has a CA under these.
const BUILT_IN = ['hybrid', 'ml-dsa', 'composite', 'classic'];
const MAX_PROBED_ISSUERS = 64;

/** Undefined unless the URL is one that Rootline gives to a CA of this hierarchy. */
export function crlPathOf(url: string, hierarchy: string): string | undefined {
  const [, path, named] = CRL_PATH.exec(url) ?? [];
  return named === hierarchy ? path : undefined;
}

/**
 * The CRLs that logged certificates name, and those that a CA or a shard would have if none of its
 * certificates were logged: CAs and shards are numbered in order.
 */
export async function* readCrls(pass: Pass): AsyncGenerator<ServedCrl | PkiError> {
  const { source, authorities, state, readPublishedCrl, readsPublishedCrls, signal } = pass;
  const pointsByPath = Map.groupBy(state.ledger.points(), ({ path }) => path);
  const paths = new Set([...pointsByPath.keys(), ...firstShards(authorities.all)]);
  // A Set's iterator also visits what is added meanwhile.
  for (const path of paths) {
    signal?.throwIfAborted();
    const points = pointsByPath.get(path) ?? [];
    const [, issuerName = '', file = ''] = path.split('/');
    const open = (der: Uint8Array, isFromElsewhere: boolean): ServedCrl => ({
      ...{ path, issuerName, isFromElsewhere },
      ...verified(der, path, points, authorities.all),
    });

    const der = await source.read(path, MAX_CRL_BYTES);
    const served = der && open(der, false);
    if (served) yield served;
    if (served?.authority) paths.add(`crl/${issuerName}/${parseInt(file) + 1}.crl`);
    // Under an adopted root, a sibling CA may be another installation's.
    const point = points.find(({ issuer }) =>
      served
        ? readsPublishedCrls && issuer === served.authority?.id
        : BUILT_IN.includes(authorities.withId(issuer)?.hierarchy ?? '') ||
          state.ledger.hasRevocations(issuerName),
    );
    if (!point) continue;
    const published = await readPublishedCrl?.(point.url);
    if (published) yield open(published, !der);
    else
      yield der
        ? new PkiError('AUDIT_FILE_MISSING', `there is no CRL at ${point.url}`)
        : missing(source, path);
  }
}

function firstShards(authorities: readonly Authority[]): string[] {
  return [...Map.groupBy(authorities, ({ hierarchy }) => hierarchy)].flatMap(([hierarchy, { length }]) =>
    Array.from({ length: Math.min(length, MAX_PROBED_ISSUERS) }).flatMap((_, at) =>
      ['root', 'issuing'].map((role) => `crl/${hierarchy}-${role}-${at + 1}/0.crl`),
    ),
  );
}

function verified(
  der: Uint8Array,
  path: string,
  points: readonly CrlPoint[],
  authorities: readonly Authority[],
): Pick<ServedCrl, 'crl' | 'authority'> {
  const invalid = (flaw: string): Misbehaviour =>
    new Misbehaviour(`${path}: ${flaw}`, { kind: 'crl-invalid', basis: 'served', files: { [path]: der } });
  const crl = blaming(() => parseCrl(der), invalid);
  const isNamed = ({ id }: Authority): boolean => points.some(({ issuer }) => issuer === id);
  const candidates = authorities.filter(
    (one) => isNamed(one) || bytesEqual(one.certificate.subject.der, crl.issuer.der),
  );
  if (candidates.length === 0) return { crl, authority: undefined };

  let flaw = '';
  const authority = candidates.find(({ certificate }) => {
    try {
      assertCrlIssuedBy(crl, certificate);
      return true;
    } catch (error) {
      if (!hasKind(error, 'invalid')) throw error;
      flaw = error.message;
      return false;
    }
  });
  if (!authority) throw invalid(flaw);
  const { unusable, coversCas, coversEndEntities } = crl.scope;
  if (unusable) throw invalid(`it ${unusable}`);
  const isForPath = crl.scope.point
    ? crl.urls.some((url) => url.endsWith(`/${path}`))
    : path.endsWith('/0.crl') && (points.length === 0 || isNamed(authority));
  if (!isForPath || !coversCas || !coversEndEntities) throw invalid('it is the CRL of other certificates');
  return { crl, authority };
}
