import { once } from 'node:events';
import { connect } from 'node:tls';
import { bytesEqual, writeOctetString } from '@rootline/codec';
import { codeOf, PkiError } from '@rootline/errors';
import { formatAddress } from '@rootline/platform';
import { type Certificate, type GeneralName, parseCertificate, serverNameOf } from '@rootline/x509';
import { excerpt } from './excerpt.ts';
import { keyAuthorizationDigest, type Proof } from './proof.ts';
import { type ConnectionOptions, routeTo } from './route.ts';

type AlpnProof = Pick<Proof, 'identifier' | 'token' | 'thumbprint'>;

const PROTOCOL = 'acme-tls/1';
const ACME_IDENTIFIER = '1.3.6.1.5.5.7.1.31';

/** RFC 8737 §3, step 4. The parser has refused repeated extensions. */
function flawOf({ names, unsupportedNames, extensions }: Certificate, proof: AlpnProof): string | undefined {
  const extension = extensions.find(({ oid }) => oid === ACME_IDENTIFIER);
  if (!extension) return 'has no acmeIdentifier extension';
  if (!extension.critical) return 'has an acmeIdentifier extension that is not critical';

  const count = names.length + unsupportedNames.length;
  if (count !== 1) return `has ${count} subject alternative names instead of one`;
  const [name] = names;
  const { type, value } = proof.identifier;
  if (name?.type !== type || name.value.toLowerCase() !== value) {
    const found = name ? `${name.type} ${excerpt(name.value, 64)}` : unsupportedNames.join();
    return `names ${found} instead of ${type} "${value}"`;
  }

  const expected = writeOctetString(keyAuthorizationDigest(proof));
  if (bytesEqual(extension.value, expected)) return undefined;
  const hex = (bytes: Uint8Array): string => excerpt(Buffer.from(bytes).toString('hex'), 2 * expected.length);
  return `has the acmeIdentifier ${hex(extension.value)} instead of ${hex(expected)}`;
}

function flawOfDer(der: Uint8Array, proof: AlpnProof): string | undefined {
  try {
    return flawOf(parseCertificate(der), proof);
  } catch (error) {
    if (error instanceof PkiError) return `cannot be read: ${excerpt(error.message, 160)}`;
    throw error;
  }
}

/** Shakes hands, and sends nothing more. */
async function fetchCertificate(
  identifier: GeneralName,
  options: ConnectionOptions,
  signal: AbortSignal,
): Promise<{ peer: string; der: Uint8Array }> {
  const { port } = options;
  const { addresses, lookup } = await routeTo(identifier.value, options, signal);
  const peerAt = (hosts: readonly string[]): string =>
    `${identifier.value} at ${hosts.map((host) => formatAddress({ host, port })).join(', ')}`;
  let peer = peerAt(addresses);
  const target = { host: identifier.value, port, lookup, autoSelectFamily: true };
  const socket = connect({
    ...target,
    servername: serverNameOf(identifier),
    ALPNProtocols: [PROTOCOL],
    minVersion: 'TLSv1.2',
    // The certificate is self-signed. The proof is the digest in it.
    rejectUnauthorized: false,
  });
  socket.on('error', () => undefined);
  socket.once('connect', () => (peer = socket.remoteAddress ? peerAt([socket.remoteAddress]) : peer));

  try {
    await once(socket, 'secureConnect', { signal }).catch((error: unknown) => {
      const reason = signal.aborted ? 'no handshake in time' : (codeOf(error) ?? 'the connection failed');
      throw /^(ERR_(SSL|OSSL|TLS)_|EPROTO$)/.test(reason)
        ? new PkiError('VALIDATION_TLS_FAILED', `the ${PROTOCOL} handshake with ${peer} failed: ${reason}`)
        : new PkiError('VALIDATION_CONNECTION_FAILED', `cannot reach ${peer}: ${reason}`);
    });
    const der = socket.getPeerX509Certificate()?.raw;
    if (socket.alpnProtocol !== PROTOCOL || !der) {
      throw new PkiError(
        'VALIDATION_TLS_FAILED',
        `${peer} did not negotiate ${PROTOCOL}; a proxy or another server may be ending TLS there`,
      );
    }
    return { peer, der };
  } finally {
    socket.destroy();
  }
}

/** RFC 8737 §3. Resolves if the subscriber has proved control. */
export async function validateTlsAlpn01(
  proof: AlpnProof,
  options: ConnectionOptions,
  signal: AbortSignal,
): Promise<void> {
  const { peer, der } = await fetchCertificate(proof.identifier, options, signal);
  const flaw = flawOfDer(der, proof);
  if (flaw) throw new PkiError('VALIDATION_RESPONSE_WRONG', `the certificate of ${peer} ${flaw}`);
}
