import { toHex } from '@rootline/codec';
import { MAX_RECOVERED_AT_ONCE, type Output } from '@rootline/contracts/api';
import { parseCrl } from '@rootline/x509';
import { count, printable, shortTime } from '../output.ts';
import type { Evidence } from './evidence.ts';

type Counts = Output<'recover'>;

export interface LaterAct {
  readonly time: string;
  readonly type: string;
  readonly data: Readonly<Record<string, unknown>>;
}

export interface Recovery extends Counts {
  /** By a copy of the events tree, which is not verified, with the revocations that no CRL had. Nothing repeats them. */
  readonly laterActs: LaterAct[];
}

export type Submit = (batch: { certificates: Uint8Array[]; crls: Uint8Array[] }) => Promise<Counts>;

const REVOCATION = 'CertificateRevoked';
const ACTS = ['AdministrativeAct', 'CredentialsRevoked', REVOCATION];
const BATCH_BYTES = 512 * 1024;
const MAX_SHOWN = 50;

export async function recoverFrom(evidence: AsyncIterable<Evidence>, submit: Submit): Promise<Recovery> {
  const total: Counts = { certificates: 0, revocations: 0, withoutCertificate: 0, skipped: [] };
  const acts = new Map<string, LaterAct>();
  /** Whether a CRL lists the serial as compromised. */
  const listed = new Map<unknown, boolean>();
  let certificates: Uint8Array[] = [];

  async function send(crls: Uint8Array[] = []): Promise<void> {
    if (certificates.length + crls.length === 0) return;
    const counts = await submit({ certificates, crls });
    certificates = [];
    for (const kind of ['certificates', 'revocations', 'withoutCertificate'] as const)
      total[kind] += counts[kind];
    total.skipped.push(...counts.skipped);
  }

  for await (const item of evidence) {
    if ('event' in item) {
      const { id, time, data } = item.event;
      const type = item.event.type.replace('rootline.events.v1.', '');
      if (ACTS.includes(type)) acts.set(id, { time, type, data });
    } else if ('crl' in item) {
      await send();
      await send([item.crl]);
      for (const { serial, reason } of parseCrl(item.crl).entries)
        listed.set(toHex(serial), reason === 'keyCompromise' || listed.get(toHex(serial)) === true);
    } else {
      certificates.push(item.certificate);
      const bytes = certificates.reduce((sum, { length }) => sum + length, 0);
      if (certificates.length === MAX_RECOVERED_AT_ONCE || bytes > BATCH_BYTES) await send();
    }
  }
  await send();
  const isRecovered = ({ type, data: { serial, reason } }: LaterAct): boolean =>
    type === REVOCATION && (reason === 'keyCompromise' ? listed.get(serial) === true : listed.has(serial));
  const laterActs = [...acts.values()]
    .filter((act) => !isRecovered(act))
    .sort((a, b) => Date.parse(a.time) - Date.parse(b.time));
  return { ...total, skipped: [...new Set(total.skipped)], laterActs };
}

function listing(heading: string, items: readonly string[]): string[] {
  if (items.length === 0) return [];
  const more = items.length > MAX_SHOWN ? [`and ${items.length - MAX_SHOWN} more, which --json lists`] : [];
  return [heading, ...[...items.slice(0, MAX_SHOWN), ...more].map((item) => `  ${printable(item)}`)];
}

export function describeRecovery({
  certificates,
  revocations,
  withoutCertificate,
  skipped,
  laterActs,
}: Recovery): string[] {
  const lacking = `The certificates of ${count(withoutCertificate, 'revocation')} are still lost. Their serials stay on the CRLs, but their keys are not blocked.`;
  return [
    `Recovered ${count(certificates, 'certificate')} and ${count(revocations, 'revocation')}.`,
    ...(withoutCertificate > 0 ? [lacking] : []),
    ...listing('Not recovered, since no issuer in the backup issued them here:', skipped),
    ...listing(
      'The copy of the log lists these acts from just before the backup on. Repeat those that are still wanted:',
      laterActs.map(({ time, type, data }) => `${shortTime(time)}  ${type}  ${JSON.stringify(data)}`),
    ),
  ];
}
