import { ROLES, SIGNING_ALGORITHMS } from '@rootline/contracts/api';
import { KEY_ALGORITHMS } from '@rootline/crypto';
import { KEY_TYPE_NAMES, MODES } from '@rootline/dice';
import { DIGEST_ALGORITHMS } from '@rootline/signatures';
import { REVOCATION_REASONS } from '@rootline/x509';
import { ACCOUNT_TYPES } from '../acme/account-key.ts';
import { CHALLENGE_TYPES } from '../acme/challenges.ts';
import { STATUSES } from '../cert/list.ts';
import { USAGES } from '../cert/verify.ts';
import { FORMS } from '../input/choices.ts';
import { ML_DSA, RSA_BITS } from '../key/generate.ts';
import { FORMATS } from '../signing/payloads.ts';

/** Rootline refuses these two. */
const REASONS = Object.keys(REVOCATION_REASONS).filter(
  (name) => !['certificateHold', 'aACompromise'].includes(name),
);

/**
 * What to offer for a flag or an argument, below the command that the first member names. The first match counts.
 * The definitions do not hold these lists, since loading them would slow every `--help`.
 */
export const CHOICES: readonly (readonly [command: string, term: string, values: readonly string[]])[] = [
  ['acme', '--account-type <type>', ACCOUNT_TYPES],
  ['acme', '--challenge <type>', CHALLENGE_TYPES],
  ['api-key', '--role <role>', ROLES],
  ['cert', '--algorithm <type>', KEY_ALGORITHMS],
  ['cert', '--status <status>', STATUSES],
  ['cert', '--usage <usage>', USAGES],
  ['dice', '--format <format>', ['x509', 'cose']],
  ['dice', '--key-type <type>', KEY_TYPE_NAMES],
  ['dice', '--mode <mode>', MODES],
  ['issuer rotate', '<hierarchy>', FORMS],
  ['issuer roll-over', '<hierarchy>', FORMS],
  ['log', '--type <type>', []],
  ['sign', '--hash <algorithm>', DIGEST_ALGORITHMS],
  ['signing', '--format <format>', FORMATS],
  ['signing', '--type <type>', SIGNING_ALGORITHMS],
  ['', '--alt-type <type>', ML_DSA],
  ['', '--bits <bits>', RSA_BITS],
  ['', '--form <form>', FORMS],
  ['', '--profile <name>', FORMS],
  ['', '--reason <name>', REASONS],
  ['', '--to <profile>', FORMS],
  ['', '--type <type>', KEY_ALGORITHMS],
];
