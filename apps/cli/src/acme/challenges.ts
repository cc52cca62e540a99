import { isIP } from 'node:net';
import { resolve } from 'node:path';
import {
  type DnsRecord,
  dnsSolver,
  httpSolver,
  type Solver,
  tlsAlpnSolver,
  webrootSolver,
} from '@rootline/acme-client';
import { messageOf } from '@rootline/errors';
import { z } from 'zod';
import { misuse } from '../actions.ts';
import { parseChoice, parseWholeNumber } from '../input/choices.ts';
import { printMessage } from '../output.ts';
import type { ChallengeFlags } from './flags.ts';
import { findProgram, runHook } from './hook.ts';

export const CHALLENGE_TYPES = ['http-01', 'tls-alpn-01', 'dns-01', 'dns-account-01'] as const;
const listener = { host: z.string().optional(), port: z.int().min(1).max(65_535) };

/** How to answer one type of challenge, as it is kept for renewals. */
export const CHALLENGE = z.union([
  z.object({ type: z.literal('http-01'), webroot: z.string() }),
  z.object({ type: z.enum(['http-01', 'tls-alpn-01']), ...listener }),
  z.object({ type: z.enum(['dns-01', 'dns-account-01']), hook: z.string() }),
]);

export type Challenge = z.infer<typeof CHALLENGE>;

function typesOf({ challenge, httpPort, tlsPort, webroot, dnsHook }: ChallengeFlags): Challenge['type'][] {
  if (challenge)
    return [...new Set(challenge.map((text) => parseChoice('--challenge', text, CHALLENGE_TYPES)))];
  const hints = [webroot ?? httpPort, tlsPort, dnsHook];
  const implied = CHALLENGE_TYPES.filter((_, position) => hints[position] !== undefined);
  return implied.length > 0 ? implied : ['http-01'];
}

async function challengeOf(type: Challenge['type'], flags: ChallengeFlags): Promise<Challenge> {
  const { listenAddress: host, httpPort = '80', tlsPort = '443', webroot, dnsHook } = flags;
  if (type === 'tls-alpn-01') return { type, host, port: parseWholeNumber('--tls-port', tlsPort, 1, 65_535) };
  if (type === 'http-01') {
    if (webroot === '') throw misuse('--webroot is empty; name a directory');
    if (webroot !== undefined) return { type, webroot: resolve(webroot) };
    return { type, host, port: parseWholeNumber('--http-port', httpPort, 1, 65_535) };
  }
  if (dnsHook === undefined) throw misuse(`${type} needs a program that sets the record; give --dns-hook`);
  return { type, hook: await findProgram('--dns-hook', dnsHook) };
}

export async function parseChallenges(flags: ChallengeFlags): Promise<Challenge[]> {
  if (flags.listenAddress !== undefined && !isIP(flags.listenAddress))
    throw misuse('--listen-address is not an IP address; write it as 192.0.2.7 or ::1, without a port');
  const challenges = await Promise.all(typesOf(flags).map((type) => challengeOf(type, flags)));
  const uses = (member: string, type?: string): boolean =>
    challenges.some((one) => member in one && one.type === (type ?? one.type));
  const idle = [
    ['--listen-address', flags.listenAddress, uses('port')],
    ['--http-port', flags.httpPort, uses('port', 'http-01')],
    ['--tls-port', flags.tlsPort, uses('port', 'tls-alpn-01')],
    ['--webroot', flags.webroot, uses('webroot')],
    ['--dns-hook', flags.dnsHook, uses('hook')],
  ].find(([, value, isUsed]) => value !== undefined && !isUsed);
  if (idle)
    throw misuse(
      `${String(idle[0])} has no use with the challenges chosen; leave it out, or see --challenge`,
    );
  return challenges;
}

async function publish(
  hook: string,
  { name, value }: DnsRecord,
  signal: AbortSignal,
): Promise<() => Promise<void>> {
  // A record that stays behind does not spoil the certificate.
  const cleanUp = (): Promise<void> =>
    runHook(hook, ['cleanup', name, value]).catch((error: unknown) => {
      printMessage(`The TXT record at ${name} may remain: ${messageOf(error)}.`);
    });
  try {
    await runHook(hook, ['present', name, value], signal);
  } catch (error) {
    // It may have failed after adding the record, while waiting for it to spread.
    await cleanUp();
    throw error;
  }
  return cleanUp;
}

export function solverOf(challenge: Challenge, signal: AbortSignal): Solver {
  if ('hook' in challenge)
    return dnsSolver(challenge.type, (record) => publish(challenge.hook, record, signal));
  if ('webroot' in challenge) return webrootSolver(challenge.webroot);
  const { type, host, port } = challenge;
  return (type === 'http-01' ? httpSolver : tlsAlpnSolver)({ host, port });
}
