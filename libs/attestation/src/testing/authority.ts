import {
  constructedTag,
  Tag,
  utf8,
  writeBoolean,
  writeElement,
  writeOctetString,
  writeOid,
  writeSequence,
  writeTime,
  writeUnsigned,
} from '@rootline/codec';
import { type Signer, writeSignatureAlgorithm } from '@rootline/crypto';
import { generateKey } from '@rootline/hybrid';
import { type Certificate, parseCertificate, randomSerial, signCertificate } from '@rootline/x509';

/** Values of extnValue by their OID. An undefined one is left out. */
export type Extensions = Readonly<Record<string, Uint8Array | undefined>>;

export interface Draft {
  /** Attributes by their OID. */
  readonly subject?: Readonly<Record<string, string>>;
  readonly extensions?: Extensions;
  readonly critical?: readonly string[];
  readonly notBefore?: Date;
  readonly notAfter?: Date;
}

export const COMMON_NAME = '2.5.4.3';
export const BASIC_CONSTRAINTS = '2.5.29.19';

function writeName(attributes: Draft['subject'] = {}): Uint8Array {
  return writeSequence(
    ...Object.entries(attributes).map(([oid, value]) =>
      writeElement(Tag.set, writeSequence(writeOid(oid), writeElement(Tag.utf8String, utf8(value)))),
    ),
  );
}

async function sign(
  signer: Signer,
  issuer: Uint8Array,
  spki: Uint8Array,
  draft: Draft,
): Promise<Certificate> {
  const { notBefore = new Date('2020-01-01'), notAfter = new Date('2120-01-01') } = draft;
  const extensions = Object.entries(draft.extensions ?? {}).map(
    ([oid, value]) =>
      value &&
      writeSequence(
        writeOid(oid),
        draft.critical?.includes(oid) ? writeBoolean(true) : undefined,
        writeOctetString(value),
      ),
  );
  const tbs = writeSequence(
    writeElement(constructedTag(0), writeUnsigned(2)),
    writeUnsigned(randomSerial()),
    writeSignatureAlgorithm(signer.publicKey.algorithm),
    issuer,
    writeSequence(writeTime(notBefore), writeTime(notAfter)),
    writeName(draft.subject),
    spki,
    extensions.some(Boolean) ? writeElement(constructedTag(3), writeSequence(...extensions)) : undefined,
  );
  return parseCertificate(await signCertificate(tbs, { signer }));
}

const asCa = (name: string, draft: Draft): Draft => ({
  subject: { [COMMON_NAME]: name },
  ...draft,
  extensions: { [BASIC_CONSTRAINTS]: writeSequence(writeBoolean(true)), ...draft.extensions },
});

/** A throwaway CA that signs whatever it is told to. */
export class TestAuthority {
  readonly certificate: Certificate;
  readonly root: Certificate;
  /** What follows a leaf in `x5c`: from this CA upward, without the root. */
  readonly chain: readonly Certificate[];
  readonly #signer: Signer;

  constructor(signer: Signer, certificate: Certificate, parent?: TestAuthority) {
    this.#signer = signer;
    this.certificate = certificate;
    this.root = parent?.root ?? certificate;
    this.chain = parent ? [certificate, ...parent.chain] : [];
  }

  static async create(name = 'Test root', draft: Draft = {}): Promise<TestAuthority> {
    const key = await generateKey('ecdsa-p256');
    const own = asCa(name, draft);
    return new TestAuthority(key, await sign(key, writeName(own.subject), key.publicKey.spki, own));
  }

  async subordinate(name: string, draft: Draft = {}): Promise<TestAuthority> {
    const key = await generateKey('ecdsa-p256');
    return new TestAuthority(key, await this.issue(key.publicKey.spki, asCa(name, draft)), this);
  }

  issue(spki: Uint8Array, draft: Draft = {}): Promise<Certificate> {
    return sign(this.#signer, this.certificate.subject.der, spki, draft);
  }

  async x5c(spki: Uint8Array, draft: Draft): Promise<Uint8Array[]> {
    return [await this.issue(spki, draft), ...this.chain].map(({ der }) => der);
  }
}
