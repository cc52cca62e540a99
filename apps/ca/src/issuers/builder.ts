import { randomBytes } from 'node:crypto';
import { toHex, utf8 } from '@rootline/codec';
import { KeyService, LogService, required } from '@rootline/contracts';
import { type KeyAlgorithm, type PublicKey, sha256 } from '@rootline/crypto';
import type { ServiceContext } from '@rootline/host';
import { importPublicKey } from '@rootline/hybrid';
import {
  assertWithinConstraints,
  type CertificateTemplate,
  encodeName,
  keyIdentifier,
  type NameConstraints,
  type Signers,
} from '@rootline/x509';
import type { Issuance, SignedCertificate } from '../certificates/issuance.ts';
import { MAX_COMMON_NAME } from '../profiles/template.ts';
import { validityOf } from '../profiles/validity.ts';
import { publicationUrls } from '../urls.ts';
import { type Form, FORMS, INTERNAL } from './forms.ts';
import { installIssuers, type InstallOptions } from './install.ts';
import { ancestry, endOf, type Issuer, type SigningIssuer } from './issuer.ts';
import type { IssuerRegistry, StoredIssuer } from './registry.ts';

/** An issuer's name and keys, before it has a certificate. */
export interface NewIssuer {
  readonly name: string;
  readonly hierarchy: string;
  readonly role: 'root' | 'issuing';
  readonly keyName: string;
  readonly altKeyName: string | null;
  readonly subject: Uint8Array;
  readonly signers: Signers;
}

export interface BuiltIssuer {
  readonly issuer: Issuer;
  readonly row: StoredIssuer;
}

const YEAR_MS = 365.25 * 86_400_000;
const ROLES = {
  root: { title: 'Root', lifetimeMs: 20 * YEAR_MS },
  issuing: { title: 'Issuing CA', lifetimeMs: 10 * YEAR_MS },
};

export const NO_EXTRAS = { crossCertificate: null, crossIssuer: null, isOffline: false };

/** A name that no other attempt uses, so that one that failed halfway stands in nobody's way. */
export const freshKeyName = (issuer: string): string => `ca/${issuer}.${randomBytes(4).toString('hex')}`;

/** Makes CA keys and certificates. Nothing that it makes is used before `install` has stored it. */
export class IssuerBuilder {
  readonly #context: ServiceContext;
  readonly #registry: IssuerRegistry;
  readonly #issuance: Issuance;

  constructor(context: ServiceContext, registry: IssuerRegistry, issuance: Issuance) {
    this.#context = context;
    this.#registry = registry;
    this.#issuance = issuance;
  }

  /** With the same `keyName`, this and `certify` give the same keys and the same certificate again. */
  async generate(
    plan: Pick<NewIssuer, 'name' | 'hierarchy' | 'role' | 'keyName'>,
    form: Form,
  ): Promise<NewIssuer> {
    const { hierarchy, role, keyName } = plan;
    const { algorithm, altAlgorithm } = FORMS[form];
    const callers = hierarchy === INTERNAL && role === 'issuing' ? ['ca', 'ca/bootstrap'] : ['ca'];
    const exportable = hierarchy !== INTERNAL && role === 'root';
    const ensure = async (name: string, algorithm: KeyAlgorithm): Promise<Signers['signer']> => {
      const { key } = await this.#context
        .client(KeyService)
        .ensureKey({ name, algorithm, callers, exportable });
      return this.#registry.signer(hierarchy, name, importPublicKey(required(key, 'key').publicKey));
    };
    const signer = await ensure(keyName, algorithm);
    const altSigner = altAlgorithm && (await ensure(`${keyName}.alt`, altAlgorithm));
    const subject = this.#subjectOf(plan, signer.publicKey);
    return {
      ...plan,
      altKeyName: altSigner ? `${keyName}.alt` : null,
      subject,
      signers: { signer, altSigner },
    };
  }

  /** It ends in part of the key's id, so that no two CAs in one trust store share a name. */
  #subjectOf({ hierarchy, role }: Pick<NewIssuer, 'hierarchy' | 'role'>, key: PublicKey): Uint8Array {
    const organization = this.#context.config.caName;
    const ending = `${hierarchy} ${ROLES[role].title} ${toHex(keyIdentifier(key.spki)).slice(0, 6)}`;
    const commonName = `${organization} ${ending}`;
    return encodeName({
      organization,
      commonName: commonName.length > MAX_COMMON_NAME ? ending : commonName,
    });
  }

  /** Signs and logs its certificate. Without a parent it signs itself. */
  async certify(
    made: NewIssuer,
    parent: Issuer | undefined,
    nameConstraints?: NameConstraints,
  ): Promise<BuiltIssuer> {
    const { name, hierarchy, role, keyName, altKeyName, subject, signers } = made;
    if (parent) assertWithinConstraints([], parent.certificate, subject);
    const { publicKey } = signers.signer;
    const identity = {
      name: subject,
      keyId: keyIdentifier(publicKey.spki),
      algorithm: publicKey.algorithm,
      altAlgorithm: signers.altSigner?.publicKey.algorithm,
    };
    const signed = await this.#sign(made, role, parent ?? { name, hierarchy, identity, signers }, {
      ca: role === 'root' ? {} : { pathLength: 0, nameConstraints },
      ...validityOf(ROLES[role].lifetimeMs, parent && endOf(parent), new Date()),
    });
    const certificate = new Uint8Array(signed.der);
    const row = {
      name,
      hierarchy,
      role,
      state: 'active',
      parent: parent?.name ?? null,
      certificate,
      keyName,
      altKeyName,
      ...NO_EXTRAS,
    };
    const issuer = this.#registry.build(row, parent ? [parent] : []);
    if (hierarchy !== INTERNAL) {
      await this.registerWithLog(issuer);
      await this.#issuance.log(signed);
    }
    return { issuer, row };
  }

  /** Has `oldRoot` certify the new root's name and keys, so that clients that trust only the old one go on. */
  async crossCertify(made: NewIssuer, oldRoot: Issuer): Promise<Uint8Array> {
    const validity = validityOf(ROLES.root.lifetimeMs, endOf(oldRoot), new Date());
    const signed = await this.#sign(made, 'cross', oldRoot, { ca: {}, ...validity });
    await this.#issuance.log(signed);
    return signed.der;
  }

  async registerWithLog(issuer: Issuer): Promise<void> {
    await this.#context
      .client(LogService)
      .registerIssuer({ chain: ancestry(issuer).map(({ certificate }) => certificate.der) });
  }

  async install(rows: readonly StoredIssuer[], options: InstallOptions = {}): Promise<void> {
    await installIssuers(this.#context, rows, options);
    await this.#registry.reload();
  }

  #sign(
    { hierarchy, keyName, subject, signers }: NewIssuer,
    profile: 'root' | 'issuing' | 'cross',
    issuer: SigningIssuer,
    content: Pick<CertificateTemplate, 'ca' | 'notBefore' | 'notAfter'>,
  ): Promise<SignedCertificate> {
    const urls = publicationUrls(this.#context.publicHttpUrl);
    // A root's few certificates share one CRL, and name no responder: its key may be offline.
    const isRevocable = hierarchy !== INTERNAL && profile !== 'root';
    return this.#issuance.sign({
      kind: hierarchy === INTERNAL ? 'internal' : 'ca',
      requester: 'ca',
      idempotencyKey: `${profile}:${keyName}`,
      requestHash: sha256(utf8(toHex(signers.signer.publicKey.spki))),
      profile,
      owner: 'ca',
      issuer,
      keys: { publicKey: signers.signer.publicKey, altPublicKey: signers.altSigner?.publicKey },
      crlShard: isRevocable ? 0 : undefined,
      template: {
        subject,
        keyUsage: ['digitalSignature', 'keyCertSign', 'cRLSign'],
        crlUrl: isRevocable ? urls.crl(issuer.name, 0) : undefined,
        ...content,
      },
    });
  }
}
