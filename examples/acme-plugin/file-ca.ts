// Stands for your CA. It keeps its key unencrypted in a directory, which suits only an example.
import 'reflect-metadata';
import { createPrivateKey, createPublicKey, generateKeyPairSync } from 'node:crypto';
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import * as x509 from '@peculiar/x509';
import type { Issuer, IssueRequest, RevokeRequest, Verdict } from 'rootline/acme';
import { writeOnce } from './files.ts';

type SigningKey = x509.X509CrlCreateParams['signingKey'];

const P256 = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const DAY_MS = 86_400_000;

const inDays = (days: number): Date => new Date(Date.now() + days * DAY_MS);
const newKey = (): string =>
  generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey.export({ type: 'pkcs8', format: 'pem' });
const publicHalf = (key: string): x509.PublicKey =>
  new x509.PublicKey(createPublicKey(key).export({ type: 'spki', format: 'pem' }));

export class FileCa implements Issuer {
  readonly profiles = { month: 'Valid for 30 days', week: 'Valid for 7 days' };
  readonly #directory: string;
  readonly #crlUrl: string;
  readonly #root: x509.X509Certificate;
  readonly #key: SigningKey;

  private constructor(directory: string, crlUrl: string, root: x509.X509Certificate, key: SigningKey) {
    this.#directory = directory;
    this.#crlUrl = crlUrl;
    this.#root = root;
    this.#key = key;
  }

  /** The first start makes the root. */
  static async open(directory: string, crlUrl: string): Promise<FileCa> {
    const pem = await writeOnce(join(directory, 'root.key'), newKey());
    const [signingKey, publicKey] = [
      createPrivateKey(pem).toCryptoKey(P256, false, ['sign']),
      publicHalf(pem),
    ];
    const fresh = await x509.X509CertificateGenerator.create({
      subject: 'CN=Example root',
      issuer: 'CN=Example root',
      notAfter: inDays(3650),
      publicKey,
      signingKey,
      signingAlgorithm: P256,
      extensions: [
        new x509.BasicConstraintsExtension(true, 0, true),
        new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign | x509.KeyUsageFlags.cRLSign, true),
        await x509.SubjectKeyIdentifierExtension.create(publicKey),
      ],
    });
    const root = await writeOnce(join(directory, 'root.pem'), `${fresh.toString()}\n`);
    return new FileCa(directory, crlUrl, new x509.X509Certificate(root), signingKey);
  }

  async issue(request: IssueRequest): Promise<Verdict<{ chain: string }>> {
    if (request.notBefore ?? request.notAfter) return { ok: false, reason: 'the profile decides the period' };
    const hosts = request.identifiers.map(({ value }) => value);
    const chain = await this.#sign(
      new x509.PublicKey(request.publicKey),
      hosts,
      request.profile === 'week' ? 7 : 30,
    );
    // A repeated request gets the first certificate, and the one just signed never leaves this function.
    return {
      ok: true,
      chain: await writeOnce(join(this.#directory, `${request.idempotencyKey}.crt`), chain),
    };
  }

  async revoke({ serial, reason }: RevokeRequest): Promise<Verdict> {
    await writeOnce(
      join(this.#directory, `${serial}.revoked`),
      JSON.stringify({ serial, reason, time: new Date() }),
    );
    return { ok: true };
  }

  async crl(): Promise<Buffer> {
    const entries = [];
    for (const name of await readdir(this.#directory)) {
      if (!name.endsWith('.revoked')) continue;
      const text = await readFile(join(this.#directory, name), 'utf8');
      const { serial, reason, time } = JSON.parse(text) as RevokeRequest & { time: string };
      entries.push({
        serialNumber: serial,
        revocationDate: new Date(time),
        reason: x509.X509CrlReason[reason],
      });
    }
    const crl = await x509.X509CrlGenerator.create({
      issuer: this.#root.subjectName,
      nextUpdate: inDays(1),
      entries,
      signingKey: this.#key,
      signingAlgorithm: P256,
    });
    return Buffer.from(crl.rawData);
  }

  /** For the application's own HTTPS. */
  async serverCredential(host: string): Promise<{ key: string; cert: string }> {
    const key = newKey();
    return { key, cert: await this.#sign(publicHalf(key), [host], 365) };
  }

  async #sign(publicKey: x509.PublicKey, hosts: string[], days: number): Promise<string> {
    const leaf = await x509.X509CertificateGenerator.create({
      issuer: this.#root.subjectName,
      notAfter: inDays(days),
      publicKey,
      signingKey: this.#key,
      signingAlgorithm: P256,
      extensions: [
        new x509.SubjectAlternativeNameExtension(
          hosts.map((value) => ({ type: 'dns' as const, value })),
          true,
        ),
        new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
        new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth]),
        new x509.CRLDistributionPointsExtension([this.#crlUrl]),
        await x509.AuthorityKeyIdentifierExtension.create(this.#root.publicKey),
      ],
    });
    return `${leaf.toString()}\n${this.#root.toString()}\n`;
  }
}
