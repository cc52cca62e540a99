import { createPrivateKey } from 'node:crypto';
import { mkdir, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { bytesEqual, readBlocks, toPem } from '@rootline/codec';
import type { CredentialHolder } from '@rootline/contracts';
import type { PrivateKey } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { importPrivateKey } from '@rootline/hybrid';
import { assertIssuedBy, type Certificate, readCertificates } from '@rootline/x509';
import type { Config } from '../config/settings.ts';
import { describeFileError, writeDurably } from '../files.ts';
import { identifyPeer } from './peer.ts';

/** A key and its chain. It turns into PEM only on demand, so logging it shows no secret. */
export class TlsCredential {
  readonly #key: PrivateKey;
  readonly leaf: Certificate;
  readonly #issuers: readonly Certificate[];

  constructor(key: PrivateKey, [leaf, ...issuers]: readonly Certificate[]) {
    if (!leaf || !bytesEqual(leaf.publicKey.spki, key.publicKey.spki)) {
      throw new PkiError('KEY_MISMATCH', 'the key is not the one in the certificate');
    }
    this.#key = key;
    this.leaf = leaf;
    this.#issuers = issuers;
  }

  /** As Node's TLS options name them. */
  tlsOptions(): { key: string; cert: string } {
    return {
      key: toPem('PRIVATE KEY', this.#key.exportPkcs8()),
      cert: [this.leaf, ...this.#issuers].map(({ der }) => toPem('CERTIFICATE', der)).join(''),
    };
  }
}

/** A certificate of the internal hierarchy, with the root that its peers must chain to. */
export interface Identity {
  readonly credential: TlsCredential;
  readonly root: Certificate;
}

// The names that a Kubernetes TLS Secret uses.
const FILES = { key: 'tls.key', chain: 'tls.crt', root: 'ca.crt' };

export function identitiesDirectory(config: Pick<Config, 'identitiesDir' | 'dataDir'>): string {
  return config.identitiesDir ?? join(config.dataDir, 'identities');
}

export function credentialDirectory(
  config: Pick<Config, 'identitiesDir' | 'dataDir'>,
  holder: CredentialHolder,
): string {
  return join(identitiesDirectory(config), holder.replace('/bootstrap', ''));
}

export async function writeCredential(directory: string, { credential, root }: Identity): Promise<void> {
  const { key, cert } = credential.tlsOptions();
  await mkdir(directory, { recursive: true, mode: 0o700 });
  // The chain goes first and comes back last, so an interrupted write leaves a plainly missing credential.
  await rm(join(directory, FILES.chain), { force: true });
  await writeDurably(join(directory, FILES.key), key, { mode: 0o600 });
  await writeDurably(join(directory, FILES.root), toPem('CERTIFICATE', root.der), { mode: 0o644 });
  await writeDurably(join(directory, FILES.chain), cert, { mode: 0o644 });
}

/** A file may hold the chain in any order, and a bundle other roots too. */
function issuerAmong(candidates: readonly Certificate[], { issuer }: Certificate): Certificate {
  const found = candidates.find(({ subject }) => bytesEqual(subject.der, issuer.der));
  if (!found) throw new Error(`it lacks the certificate of "${issuer.text}"`);
  return found;
}

function readKey(file: Uint8Array): PrivateKey {
  const block = readBlocks(file).find(({ label }) => label?.endsWith('PRIVATE KEY') ?? true);
  if (!block) throw new Error('it holds no private key');
  if (block.label?.startsWith('ENCRYPTED')) throw new Error('it is encrypted with a passphrase');
  // `openssl ec` and `openssl pkey -outform DER` write SEC 1.
  for (const type of ['pkcs8', 'sec1'] as const) {
    try {
      const key = createPrivateKey({ key: Buffer.from(block.der), format: 'der', type });
      return importPrivateKey(key.export({ format: 'der', type: 'pkcs8' }));
    } catch {
      continue;
    }
  }
  throw new Error('it is not a private key in PKCS#8 or SEC 1');
}

export async function readCredential(
  directory: string,
  holder: CredentialHolder,
  now: Date,
): Promise<Identity> {
  let file = FILES.chain;
  const read = (name: string): Promise<Uint8Array> => readFile(join(directory, (file = name)));
  try {
    const roots = readCertificates(await read(FILES.root));
    const certificates = readCertificates(await read(FILES.chain));
    const leaf = certificates.find(({ isCa }) => !isCa);
    if (!leaf) throw new Error('it holds only CA certificates');
    const issuer = issuerAmong(certificates, leaf);
    file = FILES.root;
    const root = issuerAmong(roots, issuer);
    assertIssuedBy(issuer, root);
    file = FILES.chain;
    const chain = [leaf, issuer];
    const { caller } = identifyPeer(chain, root, now);
    if (caller !== holder) throw new Error(`it names ${caller}`);
    return { credential: new TlsCredential(readKey(await read(FILES.key)), chain), root };
  } catch (error) {
    throw new PkiError(
      'CREDENTIAL_UNUSABLE',
      `The credential of ${holder} is unusable (${join(directory, file)}: ${describeFileError(error)}); ` +
        'run `rootline init`, or set ROOTLINE_IDENTITIES_DIR to where its files are.',
    );
  }
}
