import type { Sighting } from '@rootline/audit';
import { blocksOfKind, readBlocks, toHex } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { importPublicKey } from '@rootline/hybrid';
import {
  type Certificate,
  describeCertificate,
  type GeneralName,
  normalizeSubtree,
  parseRequest,
  readCertificates,
} from '@rootline/x509';
import { formatName, parseNames, splitPrefix, toAscii } from '../input/names.ts';
import { printable, printResult, shortTime } from '../output.ts';

type Keys = Pick<Certificate, 'spki' | 'altSpki'>;

const fold = (name: string): string => name.toLowerCase().replace(/\.$/, '');
const parentOf = (name: string): string => name.replace(/^[^.]*/, '');
const fingerprintsOf = ({ spki, altSpki }: Keys): string[] =>
  [spki, ...(altSpki ? [altSpki] : [])].map((key) => toHex(sha256(key)));

/** A DNS name that begins with a dot stands for all below it. */
export function parseWatched(text: string): GeneralName {
  const { type, value } = splitPrefix(text) ?? { type: 'dns', value: text.trim() };
  if (type !== 'dns' || !value.startsWith('.'))
    return parseNames([text.trim().replace(/\.$/, '')])[0] as GeneralName;
  return { type, value: `.${normalizeSubtree({ type, value: toAscii(fold(value.slice(1))) }).value}` };
}

/** A foreign CA need not write names as Rootline does. */
export function covers(name: GeneralName, watched: GeneralName): boolean {
  if (name.type !== watched.type) return false;
  const [has, wanted] = [fold(name.value), fold(watched.value)];
  if (has === wanted) return true;
  if (name.type !== 'dns') return false;
  if (wanted.startsWith('.')) return has.endsWith(wanted);
  return [has, wanted].some((one) => one.startsWith('*.')) && parentOf(has) === parentOf(wanted);
}

/** A certificate or a CSR stands for its keys, so a renewal with the same key is expected too. */
export function expectedKeysIn(bytes: Uint8Array): string[] {
  const blocks = readBlocks(bytes);
  const hasCertificates = blocksOfKind(blocks, 'certificate', 'PKCS#7 bundle').length > 0;
  const holders: Keys[] = [
    ...(hasCertificates ? readCertificates(bytes) : []),
    ...blocksOfKind(blocks, 'certificate request').map(({ der }) => {
      const { publicKey, altPublicKey } = parseRequest(der);
      return { spki: publicKey.spki, altSpki: altPublicKey?.spki };
    }),
    ...blocksOfKind(blocks, 'public key').map(({ der }) => ({
      spki: importPublicKey(der).spki,
      altSpki: undefined,
    })),
  ];
  if (holders.length === 0)
    throw new PkiError('KEY_FILE_INVALID', 'it holds no public key, certificate or CSR');
  return holders.flatMap(fingerprintsOf);
}

/** Prints the certificates that it is asked to look out for. */
export class Watch {
  unexpected = 0;
  readonly #names: readonly GeneralName[];
  readonly #expectedKeys: ReadonlySet<string> | undefined;
  readonly #json: boolean | undefined;

  /** Without names it prints every certificate. */
  constructor(
    names: readonly GeneralName[],
    expectedKeys: readonly string[] | undefined,
    json: boolean | undefined,
  ) {
    this.#names = names;
    this.#expectedKeys = expectedKeys && new Set(expectedKeys);
    this.#json = json;
  }

  readonly see = ({ certificate, tree, index, loggedAt, isPrecertificate, hierarchy }: Sighting): void => {
    const isWatched = (name: GeneralName): boolean => this.#names.some((watched) => covers(name, watched));
    if (this.#names.length > 0 && !certificate.names.some(isWatched)) return;
    const keys = this.#expectedKeys;
    const expected = keys && fingerprintsOf(certificate).every((key) => keys.has(key));
    if (expected === false) this.unexpected++;

    const type = isPrecertificate ? 'precertificate' : 'certificate';
    const { serial, subject, issuer, names, notBefore, notAfter, key, fingerprint } =
      describeCertificate(certificate);
    const line = [
      shortTime(new Date(loggedAt)),
      `${tree}/${index}`,
      `${expected === false ? 'UNEXPECTED ' : ''}${type} ${serial}`,
      names.map(formatName).join(' ') || subject,
      `by ${hierarchy ?? `the foreign CA ${issuer}`}`,
    ];
    const place = { tree, index, loggedAt: new Date(loggedAt), hierarchy: hierarchy ?? null };
    const facts = { serial, subject, issuer, names, notBefore, notAfter, key, fingerprint };
    printResult(this.#json, { type, ...place, expected, ...facts }, printable(line.join('  ')));
  };
}
