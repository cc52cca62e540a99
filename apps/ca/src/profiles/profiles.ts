import { messageOf, PkiError } from '@rootline/errors';
import type { Config } from '@rootline/platform';
import { type ExtendedKeyUsage, type GeneralName, quoteName } from '@rootline/x509';
import { DEVICE_PROFILES } from '../devices/profiles.ts';
import { FORMS, INTERNAL } from '../issuers/forms.ts';
import type { IssuerRegistry } from '../issuers/registry.ts';
import { compileNamePolicy } from './name-rules.ts';
import { MAX_LEAF_LIFETIME_MS } from './validity.ts';

export interface Profile {
  readonly name: string;
  readonly hierarchy: string;
  readonly lifetimeMs: number;
  readonly usages: readonly ExtendedKeyUsage[];
  /** Undefined allows every type. */
  readonly keyTypes: readonly string[] | undefined;
  readonly embedsScts: boolean;
  /** Whether ACME offers it to any account, to accounts whose external key names it, or to none. */
  readonly acme: 'open' | 'bound' | 'off';
  /** If set, only enrollment can use it. `named` puts the hardware's identifiers in. */
  readonly devices?: 'opaque' | 'named' | undefined;
  assertNames(names: readonly GeneralName[]): void;
}

type Definition = Partial<Config['profiles'][string]>;

/** Its certificates vouch for signatures that outlive them, so revocation goes on mattering after they expire. */
export const SIGNING_PROFILE = 'rootline-signing';
/** That of a certificate which was recovered after a restore. Nothing can be issued under it. */
export const RECOVERED_PROFILE = 'rootline-recovered';

/** Names that the CA's own certificates are recorded under, and those that ACME's paths have taken. */
export const RESERVED_PROFILES = [
  INTERNAL,
  'root',
  'issuing',
  'cross',
  'identity',
  'credential',
  'rootline-server',
  SIGNING_PROFILE,
  RECOVERED_PROFILE,
  'account',
  'order',
  'authorization',
  'renewal-info',
];

/** The alternative signature would cover the poison in one and the SCTs in the other, so the two could never match. */
export const NO_SCTS_WITH_ALT_SIGNATURES = 'SCTs cannot be embedded by an issuer with alternative signatures';

/** Those of the configuration, and for each hierarchy one of its name, unless the configuration has that too. */
export class Profiles {
  /** For Rootline's own HTTPS. No caller can name it. */
  readonly server: Profile;
  /** For the keys of the signing service's teams. Likewise. */
  readonly signing: Profile;
  readonly #config: Config;
  readonly #issuers: IssuerRegistry;
  readonly #configured = new Map<string, Profile>();

  constructor(config: Config, issuers: IssuerRegistry) {
    this.#config = config;
    this.#issuers = issuers;
    this.server = this.#define('rootline-server', {
      issuer: 'hybrid',
      lifetime: config.tlsCertificateLifetime,
      usages: ['serverAuth'],
    });
    this.signing = this.#define(SIGNING_PROFILE, {
      issuer: 'composite',
      lifetime: config.signingCertificateLifetime,
      usages: ['codeSigning'],
    });
    for (const name of Object.keys({ ...DEVICE_PROFILES, ...config.profiles })) {
      const definition = { ...DEVICE_PROFILES[name], ...config.profiles[name] };
      try {
        if (definition.devices && (Object.hasOwn(FORMS, name) || definition.acme))
          throw new Error('a profile for devices needs a name of its own, and takes no acme key');
        if (RESERVED_PROFILES.includes(name)) throw new Error('that name is reserved');
        if (definition.issuer === INTERNAL)
          throw new Error('nothing can be issued from the internal hierarchy');
        const issuer = definition.issuer ?? this.#defaultIssuer(name);
        if (definition.embedScts === 'on' && issuer === 'hybrid')
          throw new Error(NO_SCTS_WITH_ALT_SIGNATURES);
        this.#configured.set(name, this.#define(name, { ...definition, issuer }));
      } catch (error) {
        throw new PkiError(
          'SETTING_INVALID',
          `The profile ${name} is invalid (${messageOf(error)}); correct it.`,
        );
      }
    }
    for (const name of Object.values(config.deviceProfiles)) this.forDevices(name);
    for (const [rule, { when }] of Object.entries(config.apiCertificateRules)) {
      // Passing a challenge would give a role in the API.
      if (config.profiles[when.profile]?.acme === undefined && this.#defaultAcme(when.profile) === 'open') {
        throw new PkiError(
          'SETTING_INVALID',
          `The rule ${rule} trusts the profile ${when.profile}, which any ACME account can order; use another profile, or set its acme key.`,
        );
      }
    }
  }

  async all(): Promise<Profile[]> {
    const hierarchies = await this.#hierarchies();
    return [...new Set([...hierarchies, ...this.#configured.keys()])]
      .map((name) => this.#configured.get(name) ?? this.#define(name, { issuer: name }))
      .filter(({ devices }) => !devices)
      .map((profile) => this.#withOwnHierarchy(profile, hierarchies));
  }

  forDevices(name: string): Profile {
    const profile = this.#configured.get(name);
    if (profile?.devices) return profile;
    throw new PkiError(
      'SETTING_INVALID',
      `There is no profile ${name} with a devices key; define it, or correct ROOTLINE_DEVICE_PROFILES.`,
    );
  }

  /** An empty name means `hybrid`. */
  async named(wanted: string): Promise<Profile> {
    const name = wanted || 'hybrid';
    const configured = this.#configured.get(name);
    if (configured?.devices)
      throw new PkiError(
        'PROFILE_FORBIDDEN',
        `the profile ${name} is for devices, which get and renew it by enrolling`,
      );
    if (configured) return this.#withOwnHierarchy(configured, await this.#hierarchies());
    if (name !== INTERNAL && (await this.#issuers.find(({ hierarchy }) => hierarchy === name)))
      return this.#define(name, { issuer: name });
    const known = (await this.all()).map((profile) => profile.name).join(', ');
    throw new PkiError(
      'PROFILE_UNKNOWN',
      `there is no profile ${quoteName(name)}; the profiles are ${known}`,
    );
  }

  async #hierarchies(): Promise<string[]> {
    return (await this.#issuers.public()).map(({ hierarchy }) => hierarchy);
  }

  /** As `#defaultIssuer`, for a hierarchy of the operator's own, which may come after the start. */
  #withOwnHierarchy(profile: Profile, hierarchies: readonly string[]): Profile {
    const { name } = profile;
    const isOwn = this.#config.profiles[name]?.issuer === undefined && hierarchies.includes(name);
    return isOwn ? { ...profile, hierarchy: name } : profile;
  }

  /** A profile that only adds rules to `classic` must not quietly become hybrid. */
  #defaultIssuer(name: string): string {
    return Object.hasOwn(FORMS, name) ? name : 'hybrid';
  }

  /** A profile for code signing must not become everyone's by being defined, nor another form undo `hybrid`'s rules. */
  #defaultAcme(name: string): Profile['acme'] {
    if (!Object.hasOwn(FORMS, name)) return 'bound';
    const { hybrid: { allow, deny, acme = 'open' } = {}, [name]: own } = this.#config.profiles;
    const isHybridLimited = allow !== undefined || deny !== undefined || acme !== 'open';
    return name === 'hybrid' || own?.allow || !isHybridLimited ? 'open' : 'bound';
  }

  #define(name: string, definition: Definition & { issuer: string }): Profile {
    return {
      name,
      hierarchy: definition.issuer,
      lifetimeMs: definition.lifetime ?? Math.min(this.#config.certificateLifetime, MAX_LEAF_LIFETIME_MS),
      usages: definition.usages ?? (definition.devices ? ['clientAuth'] : ['serverAuth', 'clientAuth']),
      devices: definition.devices,
      keyTypes: definition.keyTypes,
      embedsScts: definition.embedScts === 'on',
      acme: definition.acme ?? this.#defaultAcme(name),
      assertNames: compileNamePolicy(definition, `the profile ${name}`),
    };
  }
}
