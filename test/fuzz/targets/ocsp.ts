// Oracle: every request that is read can be answered, in DER that holds its CertIDs.
import assert from 'node:assert/strict';
import { hash } from 'node:crypto';
import {
  constructedTag,
  readDer,
  writeElement,
  writeNull,
  writeOctetString,
  writeOid,
  writeSequence,
  writeUnsigned,
} from '@rootline/codec';
import { readSpki } from '@rootline/crypto';
import { isOcspIssuer, parseOcspRequest, signOcspResponse } from '@rootline/x509';
import { framed } from '../frames.ts';
import { day, extension, NOW, root } from '../pki.ts';
import { attempt } from '../target.ts';

const issuer = root.certificate;
const single = (algorithm: string, oid: string) => {
  const hashes = [issuer.subject.der, readSpki(issuer.spki).key].map((part) =>
    writeOctetString(hash(algorithm, part, 'buffer')),
  );
  return writeSequence(
    writeSequence(writeSequence(writeOid(oid), writeNull()), ...hashes, writeUnsigned(129)),
  );
};
const singles = [single('sha1', '1.3.14.3.2.26'), single('sha256', '2.16.840.1.101.3.4.2.1')];
const nonce = writeElement(
  constructedTag(2),
  writeSequence(extension('1.3.6.1.5.5.7.48.1.2', writeOctetString(new Uint8Array(16)))),
);
export const seeds = [
  writeSequence(writeSequence(singles[0])),
  writeSequence(writeSequence(...singles), nonce),
].map((tbs) => framed(writeSequence(tbs)));

export async function check(input: Uint8Array) {
  const request = attempt(() => parseOcspRequest(input));
  if (!request) return;
  const answers = request.certIds.map((certId) => ({
    certId,
    status: isOcspIssuer(certId, issuer) ? ('good' as const) : ('unknown' as const),
  }));
  const response = await signOcspResponse(
    { issuer, producedAt: NOW, nextUpdate: day(1), nonce: request.nonce, answers },
    root.signer,
  );
  readDer(readDer(response).children[1]!.children[0]!.children[1]!.content);
  for (const { der } of request.certIds) assert.ok(Buffer.from(response).includes(Buffer.from(der)));
}
