// The "TSS2 PRIVATE KEY" file, which OpenSSL's tpm2 provider reads. Only the TPM that made it can use it.
import {
  constructedTag,
  decodeText,
  DerFields,
  malformedDer,
  readDer,
  readingAs,
  readOid,
  readPem,
  Tag,
  TlsReader,
  toPem,
  v16,
  writeBoolean,
  writeElement,
  writeOctetString,
  writeOid,
  writeSequence,
  writeUnsigned,
} from '@rootline/codec';

/** Each without its size. */
export interface KeyBlob {
  readonly public: Uint8Array;
  readonly private: Uint8Array;
}

const LABEL = 'TSS2 PRIVATE KEY';
const LOADABLE_KEY = '2.23.133.10.1.3';
const OWNER_HIERARCHY = 0x40000001;

export function encodeKeyBlob(blob: KeyBlob): string {
  const hasNoPassword = writeElement(constructedTag(0), writeBoolean(true));
  const parts = [blob.public, blob.private].map((part) => writeOctetString(v16(part)));
  return toPem(
    LABEL,
    writeSequence(writeOid(LOADABLE_KEY), hasNoPassword, writeUnsigned(OWNER_HIERARCHY), ...parts),
  );
}

export function readKeyBlob(file: Uint8Array): KeyBlob {
  return readingAs('KEY_FILE_INVALID', "the TPM's key file", () => {
    const block = readPem(decodeText(file)).find(({ label }) => label === LABEL);
    if (!block) throw malformedDer(`it holds no ${LABEL}`);
    const fields = new DerFields(readDer(block.der));
    if (readOid(fields.next()) !== LOADABLE_KEY) throw malformedDer('it is not a loadable key');
    fields.optional(constructedTag(0));
    fields.next(Tag.integer);
    const part = (): Uint8Array => new TlsReader(fields.next(Tag.octetString).content).v16();
    return { public: part(), private: part() };
  });
}
