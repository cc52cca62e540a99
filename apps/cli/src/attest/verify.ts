import {
  ANCHOR_SETS,
  type Attestation,
  formatOf,
  readAndroidRevocations,
  readAttestationFile,
  readRegistrationFile,
  type Trust,
  verifyDeviceAttestation,
  verifyRegistration,
} from '@rootline/attestation';
import { PkiError } from '@rootline/errors';
import { readCertificateFiles, readInput } from '../input/files.ts';
import { parseTime } from '../input/times.ts';
import { printResult } from '../output.ts';
import { type Flags, parseQuestion } from './flags.ts';
import { printAttestation } from './result.ts';

/** The roots serve whichever format the statement has. */
async function trustOf({ root = [], intermediates = [], androidRevocations }: Flags): Promise<Trust> {
  const roots = await readCertificateFiles(root);
  return {
    anchors: Object.fromEntries(ANCHOR_SETS.map((set) => [set, roots])),
    intermediates: await readCertificateFiles(intermediates),
    androidRevoked:
      androidRevocations === undefined
        ? undefined
        : await readInput(androidRevocations, readAndroidRevocations),
  };
}

function assertRootId({ diceRootId }: Attestation, rootId: string | undefined): void {
  if (diceRootId === rootId) return;
  const found =
    diceRootId === undefined
      ? 'the statement has no DICE root'
      : `the DICE chain begins at the root ${diceRootId}`;
  throw new PkiError(
    'ATTESTATION_UNTRUSTED',
    rootId === undefined
      ? `${found}; if you know it as the device's, give it as --root-id`
      : `${found}, and --root-id names another`,
  );
}

function withRemedy(error: PkiError, { root, at }: Flags): PkiError {
  if (error.code !== 'ATTESTATION_UNTRUSTED') return error;
  if (!root && error.message.includes('no trust anchor'))
    return new PkiError(error.code, `${error.message}; give the vendor's root as --root`);
  if (at === undefined && error.message.includes('it expired at'))
    return new PkiError(error.code, `${error.message}; to check an old statement, add --at`);
  return error;
}

export async function verify(flags: Flags, file: string): Promise<void> {
  const question = parseQuestion(flags);
  const at = flags.at === undefined ? new Date() : parseTime('--at', flags.at);
  let fmt: string | undefined;
  let attestation: Attestation | undefined;
  try {
    const trust = await trustOf(flags);
    if ('rpId' in question) {
      const response = await readInput(file, readRegistrationFile);
      fmt = formatOf(response.attestationObject);
      attestation = verifyRegistration(response, question, trust, at);
      if (attestation.type === 'unknown')
        throw new PkiError(
          'ATTESTATION_FORMAT_UNSUPPORTED',
          `the format "${attestation.fmt}" is not understood, so nothing vouches for the device`,
        );
    } else {
      const attObj = await readInput(file, readAttestationFile);
      fmt = formatOf(attObj);
      attestation = await verifyDeviceAttestation(attObj, question.challenge, trust, at);
      assertRootId(attestation, question.rootId);
    }
  } catch (error) {
    if (!(error instanceof PkiError) || error.code === 'USAGE') throw error;
    const refusal = withRemedy(error, flags);
    const result = { valid: false, fmt: fmt ?? null, type: attestation?.type ?? null, trusted: false };
    if (flags.json) printResult(true, { ...result, code: refusal.code, message: refusal.message }, '');
    throw refusal;
  }
  printAttestation(attestation, flags.json, flags.androidRevocations !== undefined);
}
