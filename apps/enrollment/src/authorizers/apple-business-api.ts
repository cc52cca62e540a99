import { type KeyObject, randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  type Config,
  describeOutboundError,
  type OutboundAnswer,
  OutboundClient,
  type OutboundRequest,
  readFor,
  variableOf,
} from '@rootline/platform';
import { SignJWT } from 'jose';
import { z } from 'zod';
import { readAccountKey } from './apple-business-key.ts';
import { readJsonAnswer } from './json-answer.ts';

export type AppleBusinessSettings = NonNullable<Config['deviceAppleBusiness']>;
export type Pause = (ms: number) => Promise<void>;

const SETTING = variableOf('deviceAppleBusiness');
// Apple wants "v2" here, though not in the URL that is called.
const AUDIENCE = 'https://account.apple.com/auth/oauth2/v2/token';
const RENEW_EARLY_MS = 60_000;
const REQUEST_DEADLINE_MS = 30_000;
const MAX_ANSWER_BYTES = 8 * 1024 * 1024;
const MAX_RETRIES = 5;

const Grant = z.object({
  access_token: z.string().regex(/^[!-~]+$/),
  expires_in: z.coerce.number().default(3600),
});
/** RFC 6749 §5.2. Only these words are passed on, since others might echo a secret. */
const Refusal = z.object({
  error: z.enum([
    'invalid_request',
    'invalid_client',
    'invalid_grant',
    'unauthorized_client',
    'invalid_scope',
  ]),
});

/** Authorized calls to Apple Business Manager, one at a time. A deadline is a time in milliseconds. */
export class AppleBusinessApi {
  readonly #settings: AppleBusinessSettings;
  readonly #pause: Pause;
  readonly #key: KeyObject;
  readonly #client: OutboundClient;
  #token: { value: string; renewAt: number } | undefined;

  constructor(settings: AppleBusinessSettings, pause: Pause = (ms) => sleep(ms, undefined, { ref: false })) {
    this.#settings = settings;
    this.#pause = pause;
    this.#key = readFor(SETTING, settings.keyFile, readAccountKey);
    this.#client = new OutboundClient({
      setting: SETTING,
      caFile: settings.caFile,
      maxAnswerBytes: MAX_ANSWER_BYTES,
      keepAlive: true,
      isBackground: true,
    });
  }

  async get(url: string, deadline: number): Promise<Uint8Array> {
    const authorized = async (): Promise<Pick<OutboundRequest, 'headers'>> => ({
      headers: { accept: 'application/json', authorization: `Bearer ${await this.#currentToken(deadline)}` },
    });
    let answer = await this.#send(url, authorized, deadline);
    if (answer.status === 401) {
      this.#token = undefined;
      answer = await this.#send(url, authorized, deadline);
    }
    if (answer.status !== 200) throw new Error(`its API answered with status ${answer.status}`);
    return answer.body;
  }

  async #currentToken(deadline: number): Promise<string> {
    if (this.#token && Date.now() < this.#token.renewAt) return this.#token.value;
    const { status, body } = await this.#send(this.#settings.tokenUrl, () => this.#tokenRequest(), deadline);
    if (status !== 200) {
      const reason = readJsonAnswer(Refusal, body)?.error;
      const hint = reason ? `, ${reason}; check clientId, keyId and keyFile` : '';
      throw new Error(`its token server answered with status ${status}${hint}`);
    }
    const grant = readJsonAnswer(Grant, body);
    if (!grant) throw new Error('its token server gave no token');
    this.#token = {
      value: grant.access_token,
      renewAt: Date.now() + grant.expires_in * 1000 - RENEW_EARLY_MS,
    };
    return grant.access_token;
  }

  /** RFC 7523 §2.2. */
  async #tokenRequest(): Promise<Omit<OutboundRequest, 'signal'>> {
    const { clientId, keyId } = this.#settings;
    const assertion = await new SignJWT({ iss: clientId, sub: clientId, aud: AUDIENCE, jti: randomUUID() })
      .setProtectedHeader({ alg: 'ES256', kid: keyId, typ: 'JWT' })
      .setIssuedAt()
      .setExpirationTime('10m')
      .sign(this.#key);
    const form = new URLSearchParams({
      grant_type: 'client_credentials',
      client_id: clientId,
      client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
      client_assertion: assertion,
      scope: 'business.api',
    });
    return { headers: { 'content-type': 'application/x-www-form-urlencoded' }, body: form.toString() };
  }

  /** Waits out a 429. Each try is prepared anew, since a token or an assertion may expire meanwhile. */
  async #send(
    url: string,
    prepare: () => Promise<Omit<OutboundRequest, 'signal'>>,
    deadline: number,
  ): Promise<OutboundAnswer> {
    for (let retries = 0; ; retries++) {
      const request = await prepare();
      const leftMs = deadline - Date.now();
      if (leftMs <= 0) throw new Error('loading it takes too long');
      const signal = AbortSignal.timeout(Math.min(leftMs, REQUEST_DEADLINE_MS));
      const answer = await this.#client.send(url, { ...request, signal }).catch((error: unknown) => {
        throw new Error(describeOutboundError(error, signal));
      });
      if (answer.status !== 429) return answer;
      const waitMs = retryAfterMs(answer.headers['retry-after']) ?? 2000 * 2 ** retries;
      if (retries === MAX_RETRIES || Date.now() + waitMs >= deadline) return answer;
      await this.#pause(waitMs);
    }
  }
}

/** RFC 9110 §10.2.3: seconds, or a date. */
function retryAfterMs(header = ''): number | undefined {
  if (/^\d+(?:\.\d+)?$/.test(header)) return Number(header) * 1000;
  const date = header.endsWith('GMT') ? Date.parse(header) : NaN;
  return Number.isNaN(date) ? undefined : Math.max(0, date - Date.now());
}
