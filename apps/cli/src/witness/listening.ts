import { createSecureContext, type SecureContextOptions } from 'node:tls';
import { messageOf, PkiError } from '@rootline/errors';
import { formatAddress, hostOf, isLoopback, KEY_EXCHANGE, Listener } from '@rootline/platform';
import type { Certificate } from '@rootline/x509';
import { misuse } from '../actions.ts';
import { certificatesToPem, readCertificateFiles, readInput } from '../input/files.ts';
import { encodeKeys, keyOf, readKeys } from '../key/key-file.ts';
import type { WitnessFlags } from './command.ts';

export function assertListeningFlags({ host, port, publicUrl, tlsCert, tlsKey }: WitnessFlags): void {
  if (!/^\d{1,5}$/.test(port) || Number(port) > 65_535) throw misuse('--port is a number from 0 to 65535');
  // Node would take it for every address.
  if (host === '') throw misuse('--host is empty; name an address');
  if ((tlsCert === undefined) !== (tlsKey === undefined)) throw misuse('give both --tls-cert and --tls-key');
  if (publicUrl === undefined) {
    if (!isLoopback(host)) throw misuse('beyond loopback, give --public-url: where logs reach the witness');
    return;
  }
  const url = URL.parse(publicUrl);
  const isSafe = url?.protocol === 'https:' || (url?.protocol === 'http:' && isLoopback(hostOf(url)));
  if (!isSafe || url.href !== url.origin + url.pathname)
    throw misuse('--public-url is https://, or http:// on loopback, without credentials or a query');
}

export async function readTls({ tlsCert, tlsKey }: WitnessFlags): Promise<SecureContextOptions | undefined> {
  if (tlsCert === undefined || tlsKey === undefined) return undefined;
  const chain = await readCertificateFiles([tlsCert]);
  const keys = await readInput(tlsKey, (bytes) => readKeys(bytes, undefined, 'decrypt it for the witness'));
  const options = {
    ...KEY_EXCHANGE.prefer,
    cert: certificatesToPem(chain),
    key: await encodeKeys([
      keyOf((chain[0] as Certificate).publicKey, keys, 'the first certificate of --tls-cert'),
    ]),
  };
  try {
    createSecureContext(options);
  } catch (error) {
    throw misuse(`TLS cannot use --tls-cert and --tls-key (${messageOf(error)})`);
  }
  return options;
}

export async function listenAs(flags: WitnessFlags): Promise<{ listener: Listener; url: string }> {
  const { host, publicUrl, tlsCert } = flags;
  const protocol = tlsCert === undefined ? 'http' : 'https';
  try {
    const listener = await Listener.open(protocol, { host, port: Number(flags.port), setting: 'port' });
    const url = publicUrl ?? `${protocol}://${formatAddress({ host, port: listener.port })}`;
    return { listener, url: url.replace(/\/+$/, '') };
  } catch (error) {
    // The remedy names a server's settings, which a witness does not read.
    const message = messageOf(error).replace('ROOTLINE_PORT', '--port').replace('ROOTLINE_HOST', '--host');
    throw new PkiError('LISTEN_FAILED', message);
  }
}
