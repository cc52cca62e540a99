import { PkiError } from '@rootline/errors';
import { assertAsksFor, type GeneralName, requestedNames } from '@rootline/x509';
import { misuse } from '../actions.ts';
import { formatName, parseNames } from '../input/names.ts';
import { parseTime } from '../input/times.ts';
import { formatPair } from '../key/summary.ts';
import { fields, printMessage, printResult, shortTime } from '../output.ts';
import { parseChallenges } from './challenges.ts';
import type { AcmeFlags, ChallengeFlags, RegistrationFlags } from './flags.ts';
import { openAccount, readKeptAccount } from './kept-account.ts';
import {
  findCertificate,
  type KeptCertificate,
  parseLabel,
  type RenewalRecord,
} from './kept-certificates.ts';
import { obtain } from './obtain.ts';
import { assertKeyAsWished, enrol } from './register.ts';
import { readAccountWishes } from './registration.ts';
import { requestFrom } from './requests.ts';
import { summarize } from './summary.ts';
import { inWorkspace } from './workspace.ts';

interface Flags extends AcmeFlags, RegistrationFlags, ChallengeFlags {
  readonly label?: string;
  readonly type?: string;
  readonly altType?: string;
  readonly bits?: string;
  readonly key?: string;
  readonly csr?: string;
  readonly profile?: string;
  readonly notBefore?: string;
  readonly notAfter?: string;
  readonly preferredChain?: string;
}

function sourceOf({ type, altType, bits, key, csr }: Flags): RenewalRecord['source'] {
  if ([type ?? altType ?? bits, key, csr].filter((one) => one !== undefined).length > 1)
    throw misuse('the key is given twice; give --key, or --csr, or the --type of a new one');
  if (key !== undefined) return 'key.pem';
  return csr === undefined ? { type: type ?? 'ecdsa-p256', altType, bits } : 'csr.pem';
}

function validityOf(flags: Flags): Record<'notBefore' | 'notAfter', Date | undefined> {
  const notBefore = flags.notBefore === undefined ? undefined : parseTime('--not-before', flags.notBefore);
  const notAfter = flags.notAfter === undefined ? undefined : parseTime('--not-after', flags.notAfter);
  if (notAfter && (notAfter <= new Date() || (notBefore && notAfter <= notBefore)))
    throw misuse('--not-after must be in the future, and after --not-before');
  return { notBefore, notAfter };
}

function firstHost(names: readonly GeneralName[]): string {
  const other = names.find(({ type }) => type !== 'dns' && type !== 'ip');
  if (other) throw new PkiError('NAME_INVALID', `${formatName(other)} is not a DNS name or an IP address`);
  if (!names[0]) throw new PkiError('NAME_INVALID', 'the CSR has no DNS name or IP address');
  return names[0].value;
}

/** A label that nobody chose must not take a name away from a server that uses its files. */
function assertNoNameLost(kept: KeptCertificate | undefined, names: readonly GeneralName[]): void {
  const lost = kept?.leaf.names.find(
    ({ value }) => !names.some((name) => name.value === value.toLowerCase()),
  );
  if (!kept || !lost) return;
  throw new PkiError(
    'ACME_STATE_MISMATCH',
    `the certificate kept as ${kept.label} also has the name ${lost.value}; give --label ${kept.label} to replace it, or another label to keep both`,
  );
}

function printCertificate({ json }: Flags, kept: KeptCertificate): void {
  const summary = summarize(kept);
  printResult(
    json,
    summary,
    fields({
      Label: summary.label,
      Names: summary.names.map(formatName),
      Serial: summary.serial,
      Key: formatPair(summary.keyAlgorithm, summary.altKeyAlgorithm),
      Issuer: summary.issuer,
      Expires: shortTime(summary.notAfter),
      'Chain file': summary.chainFile,
      'Key file': summary.keyFile,
    }),
  );
}

export async function order(flags: Flags, texts: string[]): Promise<void> {
  if (texts.length === 0 && flags.csr === undefined)
    throw misuse('there is nothing to order; give names, or --csr');
  const given = texts.length > 0 ? parseNames(texts) : [];
  const source = sourceOf(flags);
  const validity = validityOf(flags);
  const challenges = await parseChallenges(flags);
  const request = await requestFrom(source, flags.key ?? flags.csr ?? '', given);
  const names = given.length > 0 ? given : requestedNames(request.csr);
  const host = firstHost(names);
  assertAsksFor(request.csr, names, { freeCommonName: true });
  const label = parseLabel(flags.label ?? host.replace(/[*:]/g, '_'));
  const wishes = await readAccountWishes(flags);

  await inWorkspace(flags, { create: true }, async (workspace) => {
    const { state, server, session } = workspace;
    if (flags.label === undefined) assertNoNameLost(await findCertificate(state, label), names);
    const isNew = (await readKeptAccount(state))?.url === undefined;
    if (isNew) await enrol(workspace, wishes);
    const account = await openAccount(state, session);
    if (isNew) printMessage(`Registered the account ${account.url}.`);
    else if (wishes.contact ?? wishes.externalKey)
      printMessage('An account is kept already, so --contact and --eab-id are not used.');
    assertKeyAsWished(account.key, wishes.key);
    const { profile, preferredChain } = flags;
    const record = { directory: server.directory, source, challenges, profile, preferredChain };
    printCertificate(flags, await obtain(workspace, account, { label, record, request, ...validity }));
  });
}
