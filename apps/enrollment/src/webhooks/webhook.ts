// The sending side of Standard Webhooks, with its symmetric `v1` signature.
import { createHmac, createSecretKey, type KeyObject } from 'node:crypto';
import { decodeText, fromBase64 } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import {
  describeOutboundError,
  type OutboundAnswer,
  OutboundClient,
  type OutboundOptions,
  readFor,
  type WebhookSettings,
} from '@rootline/platform';

const MIN_SECRET_BYTES = 24;

export interface WebhookMessage {
  /** The same in each try, so that the receiver can drop repeats. */
  readonly id: string;
  readonly type: string;
  /** When it happened, in RFC 3339. */
  readonly timestamp: string;
  readonly data: object;
}

/** Its errors never show the URL, whose path may be a secret, nor what the receiver said. */
export class Webhook {
  readonly #title: string;
  readonly #url: string;
  readonly #secret: KeyObject;
  readonly #client: OutboundClient;

  constructor(title: string, { url, secretFile, caFile }: WebhookSettings, options: OutboundOptions) {
    this.#title = title;
    this.#url = url;
    this.#secret = readFor(options.setting, secretFile, parseSecret);
    this.#client = new OutboundClient({ ...options, caFile });
  }

  async post({ id, ...payload }: WebhookMessage, signal: AbortSignal): Promise<OutboundAnswer> {
    const body = JSON.stringify(payload);
    const sentAt = Math.floor(Date.now() / 1000);
    const signature = createHmac('sha256', this.#secret).update(`${id}.${sentAt}.${body}`).digest('base64');
    const headers = {
      'content-type': 'application/json',
      'webhook-id': id,
      'webhook-timestamp': sentAt,
      'webhook-signature': `v1,${signature}`,
    };
    try {
      return await this.#client.send(this.#url, { headers, body, signal });
    } catch (error) {
      throw this.failure(describeOutboundError(error, signal));
    }
  }

  failure(reason: string): PkiError {
    return new PkiError('UNAVAILABLE', `${this.#title} failed (${reason})`);
  }
}

/** Receivers' libraries decode base64 with or without the prefix, so raw text is never the key. */
function parseSecret(file: Uint8Array): KeyObject {
  const digits = decodeText(file)
    .trim()
    .replace(/^whsec_/, '')
    // `openssl rand -base64 64` wraps its line. Two secrets on two lines must not pass for one.
    .replace(/(?<=^[^\n]{64}|^[^\n]{76})\n/gm, '');
  let secret: Uint8Array;
  try {
    secret = fromBase64(digits.padEnd(Math.ceil(digits.length / 4) * 4, '='));
  } catch {
    throw new Error('it must hold one secret in base64, with or without whsec_ before it');
  }
  if (secret.length < MIN_SECRET_BYTES)
    throw new Error(
      `the secret must have at least ${MIN_SECRET_BYTES} bytes; "openssl rand -base64 32" makes one`,
    );
  return createSecretKey(secret);
}
