import { toPem } from '@rootline/codec';
import type { SigningKey } from '@rootline/contracts/api';
import { isComposite } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { publicJwk } from '@rootline/signatures';
import { assertEnabled } from '../accounts/account.ts';
import type { TeamKey } from '../accounts/team-keys.ts';
import type { Operations, Teams } from '../teams.ts';

const DEFAULT_ALGORITHMS = { signing: 'mldsa65-ecdsa-p256', oracle: 'ecdsa-p256' } as const;

export function keyOperations({
  accounts,
  keys,
  certificates,
}: Teams): Operations<'createSigningKey' | 'listSigningKeys' | 'getSigningKey' | 'rotateSigningKey'> {
  async function view(latest: TeamKey, wanted?: number): Promise<SigningKey> {
    const key = await keys.open(latest, wanted);
    const { account, purpose, version, publicKey } = key;
    const certificate = await certificates.latestOf(key);
    return {
      ...{ account, name: key.key, purpose, version, latestVersion: latest.version },
      algorithm: publicKey.algorithm as SigningKey['algorithm'],
      publicKey: toPem('PUBLIC KEY', publicKey.spki),
      kid: publicJwk(publicKey).kid,
      serial: certificate?.serial ?? null,
      chain: certificate?.chain.map((der) => toPem('CERTIFICATE', der)) ?? [],
    };
  }

  /** If the CA fails now, the key's first signature has it certified. */
  async function certified(latest: TeamKey, now: Date): Promise<SigningKey> {
    if (latest.purpose === 'signing') await certificates.currentOf(await keys.open(latest), now);
    return view(latest);
  }

  return {
    async createSigningKey({
      principal,
      account,
      input: { name, purpose, algorithm = DEFAULT_ALGORITHMS[purpose] },
      now,
    }) {
      assertEnabled(await accounts.get(principal, account));
      if (purpose === 'oracle' && isComposite(algorithm))
        throw new PkiError(
          'REQUEST_INVALID',
          'the oracle protocol has no composite keys; make one key for each half',
        );
      return certified(await keys.create(principal.actor, { account, key: name, purpose }, algorithm), now);
    },

    async listSigningKeys({ principal, account }) {
      await accounts.get(principal, account);
      const items: SigningKey[] = [];
      for (const latest of await keys.list(account)) items.push(await view(latest));
      return { items };
    },

    async getSigningKey({ principal, account, key, input: { version } }) {
      await accounts.get(principal, account);
      return view(await keys.latest(account, key), version);
    },

    async rotateSigningKey({ principal, account, key, input, now }) {
      assertEnabled(await accounts.get(principal, account));
      const latest = await keys.latest(account, key);
      const algorithm = input.algorithm ?? (await keys.open(latest)).publicKey.algorithm;
      return certified(await keys.rotate(principal.actor, latest, algorithm), now);
    },
  };
}
