import { readEkCertificate, readTpmPublic } from '@rootline/attestation';
import { bytesEqual, concatBytes, iterateDer, Tag, toHex, u32 } from '@rootline/codec';
import { type PublicKey, sha256 } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { type Certificate, parseCertificate } from '@rootline/x509';
import { printMessage } from '../../../output.ts';
import { type EkKind, ENDORSEMENT_KEYS, type Template } from './templates.ts';
import { HIERARCHIES, type Tpm, type TpmKey } from './tpm.ts';

export const EK_KINDS = Object.keys(ENDORSEMENT_KEYS) as EkKind[];

const CERTIFICATE_INDICES = [0x01c00000, 0x01c000ff] as const;
/** Where some makers put the issuers, as one run of DER across the indices. */
const ISSUER_INDICES = [0x01c00100, 0x01c001ff] as const;
const PERSISTENT_EKS = [0x81010000, 0x810100ff] as const;
const PROPERTIES = { manufacturer: 0x105, vendorStrings: [0x106, 0x107, 0x108, 0x109], firmware: 0x10b };

export interface Endorsement {
  readonly publicKey: PublicKey;
  readonly hash: string;
  readonly certificates: readonly Certificate[];
  load(): Promise<TpmKey>;
}

/** An operator can still allow such a TPM by its hash. */
async function unlessUnreadable(what: string, read: () => Promise<Certificate[]>): Promise<Certificate[]> {
  try {
    return await read();
  } catch (error) {
    if (!(error instanceof PkiError) || error.code === 'TPM_UNUSABLE') throw error;
    printMessage(`Going on without ${what} in the TPM: ${error.message}.`);
    return [];
  }
}

export function readIssuers(stored: Uint8Array): Certificate[] {
  const issuers = [];
  // Padding may follow the last.
  for (let rest = stored; rest[0] === Tag.sequence;) {
    const { raw } = iterateDer(rest).next().value as { raw: Uint8Array };
    issuers.push(parseCertificate(raw));
    rest = rest.subarray(raw.length);
  }
  return issuers;
}

/** Deriving an RSA key again takes a chip many seconds, and a maker's may come from a template of its own. */
async function endorsementKey(
  tpm: Tpm,
  template: Template,
  certificates: readonly Certificate[],
): Promise<Pick<Endorsement, 'publicKey' | 'load'>> {
  for (const handle of await tpm.handles(...PERSISTENT_EKS)) {
    const area = await tpm.readPublic(handle);
    if (!bytesEqual(area.subarray(0, template.head.length), template.head)) continue;
    const key = readTpmPublic(area);
    const leaves = certificates.filter(({ isCa }) => !isCa);
    if (leaves.length === 0 || leaves.some(({ publicKey }) => bytesEqual(publicKey.spki, key.publicKey.spki)))
      return {
        publicKey: key.publicKey,
        load: () => Promise.resolve({ ...key, handle, [Symbol.asyncDispose]: () => Promise.resolve() }),
      };
  }
  await using key = await tpm.createPrimary(HIERARCHIES.endorsement, template);
  return { publicKey: key.publicKey, load: await tpm.save(key) };
}

export async function findEndorsement(
  tpm: Tpm,
  wanted: EkKind | undefined,
  given: readonly Certificate[],
): Promise<Endorsement> {
  const indices = await tpm.handles(...CERTIFICATE_INDICES);
  const kind = wanted ?? EK_KINDS.find((one) => indices.includes(ENDORSEMENT_KEYS[one].index)) ?? 'rsa';
  const { index, template } = ENDORSEMENT_KEYS[kind];
  const own = indices.includes(index)
    ? await unlessUnreadable('the EK certificate', async () => [readEkCertificate(await tpm.readNv(index))])
    : [];
  const issuers = await unlessUnreadable("the EK's issuers", async () => {
    const parts = [];
    for (const part of own.length > 0 ? await tpm.handles(...ISSUER_INDICES) : [])
      parts.push(await tpm.readNv(part));
    return readIssuers(concatBytes(...parts));
  });
  const certificates = [...given, ...own, ...issuers];
  const key = await endorsementKey(tpm, template, certificates);
  return { ...key, hash: toHex(sha256(key.publicKey.spki)), certificates };
}

/** smallstep's `tpmInfo`. */
export async function describeTpm(tpm: Tpm): Promise<object> {
  const properties = await tpm.properties(PROPERTIES.manufacturer, PROPERTIES.firmware);
  const valueOf = (property: number): number => properties.get(property) ?? 0;
  const model = concatBytes(...PROPERTIES.vendorStrings.map((property) => u32(valueOf(property))));
  const firmware = valueOf(PROPERTIES.firmware);
  return {
    version: 2,
    manufacturer: String(valueOf(PROPERTIES.manufacturer)),
    model: new TextDecoder().decode(model).replaceAll('\0', ''),
    firmwareVersion: `${firmware >>> 16}.${firmware & 0xffff}`,
  };
}
