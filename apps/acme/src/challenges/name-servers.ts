import { Resolver } from 'node:dns';
import { isIP } from 'node:net';
import { codeOf, PkiError } from '@rootline/errors';
import { type Address, formatAddress, isLocalhostName } from '@rootline/platform';
import type { Answer, DecodedPacket, Question } from 'dns-packet';
import { exchange } from './dns-exchange.ts';

export interface Reply {
  /** Who answered, for messages. */
  readonly source: string;
  /** Empty only if the server says that there is no such name or record. */
  readonly answers: readonly Answer[];
}

/** Rejects with the reason alone, in a VALIDATION_DNS_FAILED. */
export type Ask = (question: Question, signal: AbortSignal) => Promise<Reply>;

const QUERY_DEADLINE_MS = 2000;
const ROUNDS = 2;
const RCODE_MASK = 0xf;
const RCODES = ['NOERROR', 'FORMERR', 'SERVFAIL', 'NXDOMAIN', 'NOTIMP', 'REFUSED'];

function addressOf(server: string): Address {
  if (isIP(server)) return { host: server, port: 53 };
  const colon = server.lastIndexOf(':');
  return { host: server.slice(0, colon).replace(/[[\]]/g, ''), port: Number(server.slice(colon + 1)) };
}

function faultOf(response: DecodedPacket): string | undefined {
  const { flags = 0, answers = [], authorities = [] } = response;
  const rcode = RCODES[flags & RCODE_MASK] ?? `response code ${flags & RCODE_MASK}`;
  if (rcode === 'NXDOMAIN') return undefined;
  if (rcode !== 'NOERROR') return rcode;
  // RFC 2308 §2.2: a server that points elsewhere, or cannot know, has not said that there is no record.
  const cites = (type: string): boolean => authorities.some((record) => record.type === type);
  if (answers.length > 0 || cites('SOA') || response.flag_aa) return undefined;
  return cites('NS') || !response.flag_ra ? 'a referral; the server must resolve recursively' : undefined;
}

/** Gives the answers, or why there are none to rely on. */
async function askOne(server: Address, question: Question, signal: AbortSignal): Promise<Answer[] | string> {
  const deadline = new AbortController();
  const timer = setTimeout(() => deadline.abort(), QUERY_DEADLINE_MS);
  const either = AbortSignal.any([signal, deadline.signal]);
  try {
    either.throwIfAborted();
    const response = await exchange(server, question, either);
    return faultOf(response) ?? response.answers ?? [];
  } catch (error) {
    return either.aborted ? 'no answer in time' : (codeOf(error) ?? 'an unreadable answer');
  } finally {
    clearTimeout(timer);
  }
}

/**
 * Asks the given servers, or else the system's, with no search list and no cache. Node's own resolver
 * will not do: it hides CNAMEs, and a CAA record's tag can overwrite its flags.
 */
export function nameServers(configured: readonly string[]): Ask {
  // So that a dead server delays one query, not each one of a climb to the root.
  let lastToAnswer: string | undefined;
  return async (question, signal) => {
    if (configured.length === 0 && isLocalhostName(question.name)) {
      return { source: 'this machine (RFC 6761 keeps localhost names out of the DNS)', answers: [] };
    }
    const servers = (configured.length > 0 ? configured : new Resolver().getServers()).toSorted(
      (a, b) => Number(b === lastToAnswer) - Number(a === lastToAnswer),
    );
    const faults = new Map<string, string>();
    for (let round = 0; round < ROUNDS; round++) {
      for (const server of servers) {
        if (signal.aborted && faults.size > 0) break;
        const address = addressOf(server);
        const outcome = await askOne(address, question, signal);
        const source = formatAddress(address);
        if (typeof outcome !== 'string') {
          lastToAnswer = server;
          return { source, answers: outcome };
        }
        if (!faults.has(source)) faults.set(source, `${source} gave ${outcome}`);
      }
    }
    throw new PkiError('VALIDATION_DNS_FAILED', [...faults.values()].join(', ') || 'no DNS server is known');
  };
}
