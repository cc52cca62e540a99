import { bytesEqual } from '@rootline/codec';
import { hasKind, PkiError } from '@rootline/errors';
import type { Trust } from '@rootline/tlog';
import {
  type Certificate,
  type CertificateSummary,
  describeCertificate,
  type ExtendedKeyUsage,
  orderChain,
  parseCertificate,
  PathError,
  type PathQuery,
  readCrls,
  type VerifiedPath,
  verifyPath,
} from '@rootline/x509';
import { misuse, type OutputFlags } from '../actions.ts';
import { parseChoice } from '../input/choices.ts';
import { readCertificateFiles, readEach } from '../input/files.ts';
import { parseNames } from '../input/names.ts';
import { parseTime } from '../input/times.ts';
import { formatPair } from '../key/summary.ts';
import type { WitnessFlags } from '../log/flags.ts';
import { printMessage, printResult, shortTime, table } from '../output.ts';
import { leafOf } from './leaf.ts';
import type { Logged } from './proof.ts';

interface Flags extends OutputFlags, WitnessFlags {
  readonly root?: string[];
  readonly trust?: string;
  readonly proof?: string;
  readonly intermediate?: string[];
  readonly crl?: string[];
  readonly fetchCrls?: boolean;
  readonly at?: string;
  readonly name?: string;
  readonly usage?: string;
}

/** Without `at`, each check takes the time anew: a CRL may be signed while it is being fetched. */
type Query = Omit<PathQuery, 'at'> & { readonly at: Date | undefined };

export const USAGES = [
  'serverAuth',
  'clientAuth',
  'codeSigning',
  'emailProtection',
  'timeStamping',
  'ocspSigning',
] as const satisfies ExtendedKeyUsage[];

const verifyNow = (query: Query): VerifiedPath => verifyPath({ ...query, at: query.at ?? new Date() });
const labelOf = ({ subject, names }: CertificateSummary): string => subject || (names[0]?.value ?? '');

async function verifyOnline(query: Query): Promise<VerifiedPath> {
  const { path } = verifyNow({ ...query, crls: undefined });
  const { crls, failure } = await (await import('./fetch-crls.ts')).fetchCrlsOf(path);
  try {
    return verifyNow({ ...query, crls: [...(query.crls ?? []), ...crls] });
  } catch (error) {
    throw failure && error instanceof PathError && error.code.startsWith('PATH_CRL_') ? failure : error;
  }
}

/** Other software may take another certificate of the file for its leaf, so none that could be one is let by. */
function reportUnused(chain: readonly Certificate[], { path }: VerifiedPath): void {
  const unused = chain.filter(({ der }) => !path.some((used) => bytesEqual(used.der, der)));
  const leaf = unused.find(
    ({ isCa, names }) => !isCa || names.some(({ type }) => type === 'dns' || type === 'ip'),
  );
  if (leaf) {
    throw new PkiError(
      'CERTIFICATE_FILE_INVALID',
      `"${labelOf(describeCertificate(leaf))}" could be used as a leaf, but is not on the path; give it in a file of its own`,
    );
  }
  for (const one of unused)
    printMessage(`Not on the path, and so not verified: ${labelOf(describeCertificate(one))}`);
}

function formatPath(path: readonly CertificateSummary[], postQuantum: boolean, hasCrls: boolean): string {
  const rows = path.map((certificate, link) => [
    link,
    labelOf(certificate),
    formatPair(certificate.key.algorithm, certificate.altKey?.algorithm),
    formatPair(certificate.signatureAlgorithm, certificate.altSignatureAlgorithm),
    shortTime(certificate.notAfter),
  ]);
  return [
    'The certificate is valid.',
    table([['LINK', 'SUBJECT', 'KEY', 'SIGNATURE', 'EXPIRES'], ...rows]),
    postQuantum ? 'Every link has a post-quantum signature.' : 'Not every link has a post-quantum signature.',
    hasCrls ? 'No link is revoked.' : 'Revocation was not checked; add --crl or --fetch-crls.',
  ].join('\n');
}

/** A proof alone takes the data directory's. Most runs need none, nor the code that reads it. */
async function trustOf({ root, trust, proof, witness, quorum }: Flags): Promise<Trust | undefined> {
  if (proof === undefined && (witness ?? quorum))
    throw misuse('witnesses cosign a proof; give it with --proof');
  if ((trust ?? proof) !== undefined) return (await import('../log/trust.ts')).readTrust({ trust });
  if (!root) throw misuse('say what to trust; give --root or --trust');
  return undefined;
}

export async function verify(flags: Flags, file: string): Promise<void> {
  const rules = {
    at: flags.at === undefined ? undefined : parseTime('--at', flags.at),
    usage: flags.usage === undefined ? undefined : parseChoice('--usage', flags.usage, USAGES),
    name: flags.name === undefined ? undefined : parseNames([flags.name])[0],
  };
  const trust = await trustOf(flags);
  const chain = orderChain(await readCertificateFiles([file]));
  const query: Query = {
    ...rules,
    certificate: leafOf(chain),
    intermediates: [...chain.slice(1), ...(await readCertificateFiles(flags.intermediate ?? []))],
    roots: flags.root
      ? await readCertificateFiles(flags.root)
      : (trust?.roots ?? []).map(({ der }) => parseCertificate(der)),
    crls: flags.crl && (await readEach(flags.crl, readCrls)),
  };
  try {
    const verified = flags.fetchCrls ? await verifyOnline(query) : verifyNow(query);
    reportUnused(chain, verified);
    const { postQuantum } = verified;
    const path = verified.path.map(describeCertificate);
    const revocationChecked = flags.fetchCrls === true || query.crls !== undefined;
    const lines = [formatPath(path, postQuantum, revocationChecked)];
    let logged: Logged | undefined;
    if (flags.proof !== undefined && trust) {
      const { formatLogged, verifyProof } = await import('./proof.ts');
      logged = await verifyProof(flags.proof, query.certificate, trust, flags).catch((error: unknown) => {
        if (flags.json && hasKind(error, 'invalid'))
          printResult(true, { valid: false, code: error.code, message: error.message }, '');
        throw error;
      });
      lines.push(formatLogged(logged));
    }
    printResult(flags.json, { valid: true, postQuantum, revocationChecked, path, logged }, lines.join('\n'));
  } catch (error) {
    if (flags.json && error instanceof PathError) {
      const { code, link, subject, message } = error;
      printResult(true, { valid: false, code, link, subject, message }, '');
    }
    throw error;
  }
}
