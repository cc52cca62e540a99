import {
  activationAnswer,
  attestationAnswer,
  checkChainOfKey,
  type CheckedChain,
} from '@rootline/acme-client';
import { writeTpmAttestation } from '@rootline/attestation';
import { concatBytes, toBase64, utf8 } from '@rootline/codec';
import { type PublicKey, sha256, type Signer } from '@rootline/crypto';
import { codeOf } from '@rootline/errors';
import type { Certificate } from '@rootline/x509';
import { keepIdentity } from '../kept.ts';
import { connectTo, orderAttested, type Site } from '../site.ts';
import { describeTpm, type Endorsement } from './endorsement.ts';
import { currentChain, keepChain } from './kept.ts';
import type { Tpm, TpmKey, WrappedCredential } from './tpm.ts';

export const PURPOSES = ['ek', 'ldevid', 'iak', 'idevid'] as const;
export type Purpose = (typeof PURPOSES)[number];

const ES256 = -7;

export interface Keys {
  readonly endorsement: Endorsement;
  readonly ak: TpmKey;
  readonly key: TpmKey;
}

/** One run's dealings with the server, while the AK and the device's key are loaded. */
export class TpmEnrollment {
  readonly #site: Site;
  readonly #tpm: Tpm;
  readonly #keys: Keys;
  readonly #signer: Signer;

  constructor(site: Site, tpm: Tpm, keys: Keys) {
    this.#site = site;
    this.#tpm = tpm;
    this.#keys = keys;
    this.#signer = { publicKey: keys.key.publicKey, sign: (message) => tpm.sign(keys.key, message) };
  }

  inOrder(): Promise<CheckedChain> {
    const { endorsement } = this.#keys;
    const answer = activationAnswer({
      request: (keyAuthorization) => this.#request(sha256(utf8(keyAuthorization))),
      activate: (credential) => this.#release(credential),
    });
    return orderAttested(this.#site, endorsement.hash, this.#signer, answer);
  }

  async byAkCertificate(purposes: readonly Purpose[]): Promise<CheckedChain> {
    const { state } = this.#site;
    const missing: Purpose[] = [];
    for (const purpose of purposes)
      if (!(await currentChain(state, purpose, this.#keyOf(purpose)))) missing.push(purpose);
    const kept = missing.length === 0 ? await currentChain(state, 'ak', this.#keyOf('ak')) : undefined;
    try {
      if (kept) return await this.#order(kept);
    } catch (error) {
      // Only the server knows whether it has revoked the AK certificate, or ever gave it.
      if (!codeOf(error)?.startsWith('ATTESTATION_')) throw error;
    }
    return this.#order(await this.#activate(missing));
  }

  #keyOf(purpose: Purpose | 'ak'): PublicKey {
    const { endorsement, ak, key } = this.#keys;
    return { ek: endorsement, ak, iak: ak, ldevid: key, idevid: key }[purpose].publicKey;
  }

  async #request(extraData: Uint8Array): Promise<object> {
    const { endorsement, ak, key } = this.#keys;
    const { certInfo, signature } = await this.#tpm.certify(key, ak, extraData);
    return {
      tpmInfo: await describeTpm(this.#tpm),
      ek: toBase64(endorsement.publicKey.spki),
      ekCerts: [...new Set(endorsement.certificates.map(({ der }) => toBase64(der)))],
      params: { public: toBase64(ak.bytes) },
      key: { public: toBase64(key.bytes), certInfo: toBase64(certInfo), signature: toBase64(signature) },
    };
  }

  async #release(credential: WrappedCredential): Promise<Uint8Array> {
    await using ek = await this.#keys.endorsement.load();
    return await this.#tpm.activate(this.#keys.ak, ek, credential);
  }

  /** Keeps what it is given, and resolves with the AK's chain. */
  async #activate(purposes: readonly Purpose[]): Promise<readonly Certificate[]> {
    const { state, roots } = this.#site;
    const { endorsement } = this.#keys;
    using client = await connectTo(this.#site);
    const credential = await client.attest({
      ...(await this.#request(new Uint8Array())),
      certificates: purposes,
    });
    const chains = await client.secret(await this.#release(credential));
    await keepIdentity(state, { way: 'tpm', id: endorsement.hash });
    const keep = async (purpose: Purpose | 'ak'): Promise<readonly Certificate[]> => {
      const { chain } = checkChainOfKey(
        concatBytes(...(chains[purpose] ?? [])),
        this.#keyOf(purpose).spki,
        roots,
        new Date(),
      );
      await keepChain(state, purpose, chain);
      return chain;
    };
    for (const purpose of purposes) await keep(purpose);
    return await keep('ak');
  }

  #order(akChain: readonly Certificate[]): Promise<CheckedChain> {
    const { endorsement, ak, key } = this.#keys;
    const answer = attestationAnswer(async (keyAuthorization) => {
      const { certInfo, signature } = await this.#tpm.certify(key, ak, sha256(utf8(keyAuthorization)));
      const x5c = akChain.map(({ der }) => der);
      return writeTpmAttestation({ x5c, alg: ES256, sig: signature, certInfo, pubArea: key.bytes });
    });
    return orderAttested(this.#site, endorsement.hash, this.#signer, answer);
  }
}
