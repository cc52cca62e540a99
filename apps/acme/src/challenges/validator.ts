import { PkiError } from '@rootline/errors';
import { type Config, servesOnlyThisMachine } from '@rootline/platform';
import { checkCaa } from '../caa/check.ts';
import { validateDns01 } from './dns-01.ts';
import { validateHttp01 } from './http-01.ts';
import { nameServers } from './name-servers.ts';
import { type ChallengeType, challengeTypesFor, type Proof } from './proof.ts';
import { createResolver } from './resolver.ts';
import { validateTlsAlpn01 } from './tls-alpn-01.ts';

export interface Validator {
  /**
   * Resolves if control is proved and CAA permits. Ends soon after `signal` aborts.
   * Refuses a type that the identifier is not offered.
   */
  validate(proof: Proof, signal: AbortSignal): Promise<void>;
  /** CAA alone. Resolves at once for an ip identifier or without `acmeCaaIdentities`. */
  checkCaa(proof: Omit<Proof, 'token' | 'thumbprint'>, signal: AbortSignal): Promise<void>;
}

export function createValidator(config: Config, publicUrl: string): Validator {
  const ask = nameServers(config.acmeDnsServers);
  const network = {
    resolve: createResolver(ask, { usesSystem: config.acmeDnsServers.length === 0 }),
    allowLoopback: servesOnlyThisMachine(config.host, publicUrl),
    allowedRanges: config.acmeAllowedRanges,
    deniedRanges: config.acmeDeniedRanges,
  };
  const caa = { ask, identities: config.acmeCaaIdentities };
  const methods: Record<ChallengeType, Validator['validate']> = {
    'http-01': (proof, signal) => validateHttp01(proof, { ...network, port: config.acmeHttp01Port }, signal),
    'dns-01': (proof, signal) => validateDns01(proof, ask, signal),
    'tls-alpn-01': (proof, signal) =>
      validateTlsAlpn01(proof, { ...network, port: config.acmeTlsalpn01Port }, signal),
    'dns-account-01': (proof, signal) => validateDns01(proof, ask, signal),
  };

  return {
    async validate(proof, signal) {
      if (!challengeTypesFor(proof).includes(proof.type)) {
        const name = `${proof.isWildcard ? '*.' : ''}${proof.identifier.value}`;
        throw new PkiError('REQUEST_INVALID', `${proof.type} cannot prove control of ${name}`);
      }
      await methods[proof.type](proof, signal);
      await checkCaa(proof, caa, signal);
    },
    checkCaa: (proof, signal) => checkCaa(proof, caa, signal),
  };
}
