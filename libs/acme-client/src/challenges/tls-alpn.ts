// tls-alpn-01 (RFC 8737).
import { createSecureContext, createServer, type SecureContext } from 'node:tls';
import {
  constructedTag,
  toPem,
  utf8,
  writeBoolean,
  writeElement,
  writeOctetString,
  writeOid,
  writeSequence,
  writeTime,
  writeUnsigned,
} from '@rootline/codec';
import { generatePlainKey, sha256, writeSignatureAlgorithm } from '@rootline/crypto';
import { encodeName, randomSerial, serverNameOf, signCertificate, writeGeneralNames } from '@rootline/x509';
import { type ListenAddress, Listener } from './listener.ts';
import type { Proof, Solver } from './solver.ts';

const SUBJECT_ALT_NAME = '2.5.29.17';
const ACME_IDENTIFIER = '1.3.6.1.5.5.7.1.31';
const VERSION_3 = 2;
const DAY_MS = 86_400_000;

async function contextFor({ name, keyAuthorization }: Proof): Promise<SecureContext> {
  const signer = await generatePlainKey('ecdsa-p256');
  const subject = encodeName({ commonName: 'ACME challenge' });
  const digest = writeOctetString(sha256(utf8(keyAuthorization)));
  const extensions = writeSequence(
    writeSequence(writeOid(SUBJECT_ALT_NAME), writeOctetString(writeGeneralNames([name]))),
    writeSequence(writeOid(ACME_IDENTIFIER), writeBoolean(true), writeOctetString(digest)),
  );
  const unsigned = writeSequence(
    writeElement(constructedTag(0), writeUnsigned(VERSION_3)),
    writeUnsigned(randomSerial()),
    writeSignatureAlgorithm(signer.publicKey.algorithm),
    subject,
    writeSequence(writeTime(new Date(Date.now() - DAY_MS)), writeTime(new Date(Date.now() + DAY_MS))),
    subject,
    signer.publicKey.spki,
    writeElement(constructedTag(3), extensions),
  );
  return createSecureContext({
    cert: toPem('CERTIFICATE', await signCertificate(unsigned, { signer })),
    key: toPem('PRIVATE KEY', signer.exportPkcs8()),
  });
}

export function tlsAlpnSolver(address: ListenAddress): Solver {
  const server = createServer(
    {
      ALPNProtocols: ['acme-tls/1'],
      // There is no default certificate, so any other name fails its handshake.
      SNICallback: (name, done) => done(null, listener.values.get(name.toLowerCase())),
    },
    (socket) => socket.on('error', () => undefined).end(),
  );
  const listener = new Listener<SecureContext>(server, address);
  return {
    type: 'tls-alpn-01',
    present: async (proof) => listener.serve(serverNameOf(proof.name), await contextFor(proof)),
  };
}
