import { type Challenge, type Expectation, readAnyBase64 } from '@rootline/attestation';
import { toHex } from '@rootline/codec';
import { misuse, type OutputFlags } from '../actions.ts';
import { parseHex } from '../dice/hex.ts';

export interface Flags extends OutputFlags {
  readonly root?: readonly string[];
  readonly intermediates?: readonly string[];
  readonly androidRevocations?: string;
  readonly at?: string;
  readonly rpId?: string;
  readonly origin?: readonly string[];
  readonly challenge?: string;
  readonly topOrigin?: readonly string[];
  readonly sameOrigin?: boolean;
  readonly keyAuthorization?: string;
  readonly rootId?: string;
}

export interface DeviceQuestion {
  readonly challenge: Challenge;
  readonly rootId: string | undefined;
}

const ROOT_ID_LENGTH = 20;

/** An address bar shows a slash that no origin has. An app's origin, such as `android:...`, stays as it is. */
function parseOrigin(flag: string, text: string): string {
  const url = URL.parse(text.trim());
  if (!url || /^[^/]*:\d+$/.test(text.trim()))
    throw misuse(`${flag} is not an origin; write it as https://example.org`);
  return url.origin === 'null' ? text.trim() : url.origin;
}

function parseChallenge(text: string): Uint8Array {
  try {
    const challenge = readAnyBase64(text, '--challenge');
    if (challenge.length > 0) return challenge;
  } catch {
    // The same advice serves both faults.
  }
  throw misuse('--challenge is not base64url; copy it from the options that the page was given');
}

function parseExpectation({ rpId, origin, challenge, topOrigin, sameOrigin, rootId }: Flags): Expectation {
  if (rpId === undefined || origin === undefined || challenge === undefined)
    throw misuse(
      'give --rp-id, --origin and --challenge for WebAuthn, or --key-authorization for device-attest-01',
    );
  if (rootId !== undefined)
    throw misuse('--root-id is for device-attest-01; give it with --key-authorization');
  if (sameOrigin && topOrigin) throw misuse('--same-origin and --top-origin exclude each other; give one');
  if (!/^[^\s/:]+$/.test(rpId.trim())) throw misuse('--rp-id is not a domain; write it as example.org');
  return {
    rpId: rpId.trim(),
    origins: origin.map((text) => parseOrigin('--origin', text)),
    challenge: parseChallenge(challenge),
    topOrigins: sameOrigin ? [] : (topOrigin?.map((text) => parseOrigin('--top-origin', text)) ?? 'any'),
  };
}

export function parseQuestion(flags: Flags): Expectation | DeviceQuestion {
  const keyAuthorization = flags.keyAuthorization?.trim();
  if (keyAuthorization === undefined) return parseExpectation(flags);
  if ((flags.rpId ?? flags.origin ?? flags.challenge ?? flags.topOrigin ?? flags.sameOrigin) !== undefined)
    throw misuse("--key-authorization is for device-attest-01; leave out WebAuthn's flags");
  const token = /^([\w-]+)\.[\w-]+$/.exec(keyAuthorization)?.[1];
  if (token === undefined)
    throw misuse("--key-authorization is the challenge's token, a dot and the account key's thumbprint");
  const rootId =
    flags.rootId === undefined ? undefined : toHex(parseHex('--root-id', flags.rootId, [ROOT_ID_LENGTH]));
  return { challenge: { token, keyAuthorization }, rootId };
}
