import type { ImportedJwk } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { type Account, assertActive, importAccountKey } from '../accounts/account.ts';
import type { Accounts } from '../accounts/accounts.ts';
import { isId } from '../ids.ts';
import type { Nonces } from '../nonces/nonces.ts';
import type { Urls } from '../urls.ts';
import { assertSignedBy, type Jws, parseJsonObject, parseJws } from './jws.ts';
import type { Payload } from './payload.ts';

export interface Post {
  readonly body: Uint8Array;
  /** The public URL that it was sent to. */
  readonly url: string;
}

type FromKey = { key: ImportedJwk; payload: Payload };
type FromAccount = { account: Account; payload: Payload };

export class Authenticator {
  readonly #accounts: Accounts;
  readonly #nonces: Nonces;
  readonly #accountPrefix: string;

  constructor(accounts: Accounts, nonces: Nonces, urls: Urls) {
    this.#accounts = accounts;
    this.#nonces = nonces;
    this.#accountPrefix = urls.account();
  }

  /** Proves only that the sender holds the key in the request. */
  async byKey(post: Post): Promise<FromKey> {
    return this.#byKey(parseFor(post));
  }

  async byAccount(post: Post): Promise<FromAccount> {
    return this.#byAccount(parseFor(post));
  }

  async byEither(post: Post): Promise<FromKey | FromAccount> {
    const jws = parseFor(post);
    return 'jwk' in jws.signer ? this.#byKey(jws) : this.#byAccount(jws);
  }

  async #byKey(jws: Jws): Promise<FromKey> {
    if (!('jwk' in jws.signer))
      throw new PkiError('JWS_MALFORMED', 'this request must carry "jwk", not "kid"');
    const key = importAccountKey(jws.signer.jwk);
    assertSignedBy(jws, key.publicKey);
    await this.#nonces.spend(jws.nonce);
    return { key, payload: payloadOf(jws) };
  }

  async #byAccount(jws: Jws): Promise<FromAccount> {
    if (!('kid' in jws.signer))
      throw new PkiError('JWS_MALFORMED', 'this request must carry "kid", not "jwk"');
    const { kid } = jws.signer;
    const id = kid.startsWith(this.#accountPrefix) ? kid.slice(this.#accountPrefix.length) : '';
    // With the key at hand, spending the nonce and reading the account share a round trip.
    const lastKey = this.#accounts.lastKeyOf(id);
    const spending = lastKey && signs(lastKey, jws) ? this.#nonces.spend(jws.nonce) : undefined;
    spending?.catch(() => undefined);

    const account = isId(id) ? await this.#accounts.find(id) : undefined;
    if (!account) {
      // Clients that kept an account from another server or an earlier CA register anew on this type.
      throw new PkiError(
        'ACCOUNT_NOT_FOUND',
        `"kid" names no account; it must be the Location from newAccount, ${this.#accountPrefix}<id>`,
      );
    }
    if (!spending || account.key !== lastKey) assertSignedBy(jws, account.key.publicKey);
    await (spending ?? this.#nonces.spend(jws.nonce));
    const payload = payloadOf(jws);
    assertActive(account);
    return { account, payload };
  }
}

/** A refusal is left to the account's present key. */
function signs(key: ImportedJwk, jws: Jws): boolean {
  try {
    assertSignedBy(jws, key.publicKey);
    return true;
  } catch {
    return false;
  }
}

function payloadOf({ payload }: Jws): Payload {
  return payload.length === 0 ? undefined : parseJsonObject(payload, 'the payload');
}

function parseFor({ body, url }: Post): Jws {
  const jws = parseJws(body);
  // RFC 8555 §6.4: otherwise a proxy could send a signed request to another resource.
  if (jws.url !== url) throw new PkiError('JWS_URL_MISMATCH', `"url" in the protected header must be ${url}`);
  return jws;
}
