import { outlineLimits, readDer, Tag } from '@rootline/codec';
import { PkiError } from '@rootline/errors';

function isDerSequence(payload: Uint8Array): boolean {
  try {
    return payload[0] === Tag.sequence && readDer(payload, outlineLimits(0)).tag === Tag.sequence;
  } catch {
    return false;
  }
}

/** What other protocols sign. `text` is the payload, a byte to a character. */
const LOOKALIKES: [what: string, matches: (text: string, payload: Uint8Array) => boolean][] = [
  ['the signed part of a certificate, request, CRL or OCSP response', (_, payload) => isDerSequence(payload)],
  ["a bundle's envelope", (text) => text.startsWith('DSSEv1 ')],
  [
    'a checkpoint',
    (text) => /^(subtree\/v1\n\0|cosignature\/v1\n|[^\n]+\n\d+\n[A-Za-z\d+/]{43}=\n)/.test(text),
  ],
  ['an RFC 6962 tree head', (text, { length }) => length === 50 && text.startsWith('\0\x01')],
  ['a TLS 1.3 handshake', (text) => text.startsWith(`${' '.repeat(64)}TLS 1.3, `)],
  ['half of a composite signature', (text) => text.startsWith('CompositeAlgorithmSignatures2025')],
];

/**
 * A raw signature has no wrapper, so that any tool can verify it. No team's key is a CA's or the log's, and this
 * keeps its signature from passing as one of theirs even with a verifier that was given the wrong key.
 */
export function assertPlainPayload(payload: Uint8Array): void {
  const text = Buffer.from(payload).toString('latin1');
  const [what] = LOOKALIKES.find(([, matches]) => matches(text, payload)) ?? [];
  if (what)
    throw new PkiError(
      'PAYLOAD_FORBIDDEN',
      `a raw payload must not look like ${what}; sign it as an artifact or a token`,
    );
}
