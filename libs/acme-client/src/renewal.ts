// Renewal information (RFC 9773).
import { toBase64Url } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import type { Certificate } from '@rootline/x509';
import { invalidAnswer, readObject, RENEWAL_INFO } from './objects.ts';
import type { AcmeSession } from './session.ts';

export interface RenewalAdvice {
  readonly renewAt: Date;
  readonly explanationUrl: string | undefined;
}

function between(start: Date, end: Date, fraction: number): Date {
  return new Date(start.getTime() + fraction * (end.getTime() - start.getTime()));
}

/** RFC 9773 §4.1. */
export function certificateId({ authorityKeyId, serial }: Certificate): string | undefined {
  return authorityKeyId && `${toBase64Url(authorityKeyId)}.${toBase64Url(serial)}`;
}

/** For want of advice. */
export function defaultRenewalTime({ notBefore, notAfter }: Certificate): Date {
  return between(notBefore, notAfter, 2 / 3);
}

/** Undefined if the server offers none. Rejects if it does, but its answer cannot be had or used. */
export async function renewalAdvice(
  session: AcmeSession,
  certificate: Certificate,
): Promise<RenewalAdvice | undefined> {
  const { renewalInfo } = await session.directory();
  const id = certificateId(certificate);
  if (!renewalInfo || id === undefined) return undefined;
  const answer = await session.get(`${renewalInfo.replace(/\/$/, '')}/${id}`);
  const { suggestedWindow, explanationURL } = readObject('renewal information', RENEWAL_INFO, answer);
  // Drawn once for each certificate: a new draw at every run would crowd the start of the window.
  const fraction = Buffer.from(sha256(certificate.der)).readUInt32BE() / 2 ** 32;
  const renewAt = between(suggestedWindow.start, suggestedWindow.end, fraction);
  if (renewAt >= certificate.notAfter) throw invalidAnswer('the renewal window outlasts the certificate');
  return { renewAt, explanationUrl: explanationURL ?? undefined };
}
