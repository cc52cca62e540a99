import { defaultRenewalTime, renewalAdvice } from '@rootline/acme-client';
import { messageOf } from '@rootline/errors';
import type { Certificate } from '@rootline/x509';
import { printMessage } from '../output.ts';
import { withRemedy } from './remedies.ts';
import type { Workspace } from './workspace.ts';

/** Undefined if it is due. */
export async function laterRenewal(
  { session, signal }: Workspace,
  label: string,
  leaf: Certificate,
): Promise<Date | undefined> {
  // RFC 9773 §4.3: nobody asks about an expired certificate.
  if (leaf.notAfter < new Date()) return undefined;
  const advice = await renewalAdvice(session, leaf).catch((error: unknown) => {
    signal.throwIfAborted();
    printMessage(
      `${label}: going by its lifetime, without the server's advice: ${messageOf(withRemedy(error))}.`,
    );
  });
  if (advice?.explanationUrl)
    printMessage(`${label}: the server explains its advice at ${advice.explanationUrl}`);
  const renewAt = advice?.renewAt ?? defaultRenewalTime(leaf);
  return renewAt > new Date() ? renewAt : undefined;
}
