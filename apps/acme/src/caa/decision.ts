import { excerpt } from '../challenges/excerpt.ts';
import { type IssueValue, parseIssueValue, parseMethods } from './issue-value.ts';

export interface CaaRecord {
  readonly flags?: number | undefined;
  readonly tag: string;
  readonly value: string;
}

export interface CaaRequest {
  /** This CA's issuer names, in lowercase. */
  readonly identities: readonly string[];
  readonly isWildcard: boolean;
  readonly accountUrl: string;
  readonly method: string;
}

const CRITICAL = 0x80;
// The last four say nothing about these certificates: contacts (CA/Browser Forum), S/MIME (RFC 9495) and marks.
const KNOWN_TAGS = /^(issue|issuewild|iodef|contactemail|contactphone|issuemail|issuevmc)$/i;
const SHOWN_REASONS = 3;

/** RFC 8657 §3 and §4. */
function unmetBinding({ parameters }: IssueValue, { accountUrl, method }: CaaRequest): string | undefined {
  const valuesOf = (name: string): string[] =>
    parameters.flatMap(([tag, value]) => (tag === name ? value : []));
  const [accounts, methods] = [valuesOf('accounturi'), valuesOf('validationmethods')];
  if (accounts.length > 1) return 'repeats accounturi';
  if (methods.length > 1) return 'repeats validationmethods';
  if (accounts.some((account) => account !== accountUrl)) return `has an accounturi other than ${accountUrl}`;
  if (methods.some((list) => !parseMethods(list).includes(method))) {
    return `has validationmethods ${excerpt(methods.join(), 64)}, which does not allow ${method}`;
  }
  return undefined;
}

/** Why a record set forbids issuance, or undefined if it permits it (RFC 8659 §4). */
export function caaObjection(records: readonly CaaRecord[], request: CaaRequest): string | undefined {
  const unknown = records.find(({ flags = 0, tag }) => flags & CRITICAL && !KNOWN_TAGS.test(tag));
  if (unknown) return `the critical tag ${excerpt(unknown.tag)} is unknown`;

  const tagged = (name: string): CaaRecord[] => records.filter(({ tag }) => tag.toLowerCase() === name);
  const tag = request.isWildcard && tagged('issuewild').length > 0 ? 'issuewild' : 'issue';
  const values = tagged(tag).map(({ value }) => parseIssueValue(value));
  if (values.length === 0) return undefined;

  const reasons = values.flatMap((value) =>
    value && request.identities.includes(value.issuer) ? [unmetBinding(value, request)] : [],
  );
  if (reasons.includes(undefined)) return undefined;
  if (reasons.length > 0) {
    return `an ${tag} record for this CA ${[...new Set(reasons)].slice(0, SHOWN_REASONS).join('; another ')}`;
  }
  const illFormed = values.includes(undefined) ? ', and an ill-formed one counts for no CA' : '';
  return `no ${tag} record names ${request.identities.join(' or ')}${illFormed}`;
}
