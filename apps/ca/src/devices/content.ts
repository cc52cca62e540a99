// Certificates are logged, so they name the hardware only where a profile or the TCG's formats ask for it.
import { TCG, writeTpmName } from '@rootline/attestation';
import { DEVICE_URI_PREFIX, type DevicePurpose, ekUri, type Tpm } from '@rootline/contracts';
import type { PublicKey } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import {
  type DeviceName,
  encodeName,
  fitsSerialNumber,
  type GeneralName,
  writeDeviceName,
} from '@rootline/x509';
import type { DeviceContent } from '../profiles/template.ts';

export interface DeviceFacts {
  readonly deviceId: string;
  readonly purpose: DevicePurpose;
  readonly publicKey: PublicKey;
  /** Those that the profile lets in. */
  readonly identifiers: readonly DeviceName[];
  readonly serial: string;
  readonly tpm: Omit<Tpm, '$typeName'> | undefined;
}

const uri = (value: string): GeneralName => ({ type: 'uri', value });

export function deviceContent(facts: DeviceFacts): DeviceContent {
  const { deviceId, purpose, identifiers, tpm } = facts;
  const isAttested = purpose !== 'unattested';
  const usual = {
    subject: encodeName({ unit: isAttested ? 'attested' : 'unattested', commonName: deviceId }),
    names: [uri(DEVICE_URI_PREFIX + deviceId)],
    encodedNames: isAttested ? identifiers.map(writeDeviceName) : [],
  };
  if (purpose === 'attested' || purpose === 'unattested') return usual;
  if (!tpm) throw new PkiError('REQUEST_INVALID', `a certificate for the purpose ${purpose} needs a TPM`);
  return tpmContent({ ...facts, tpm }, usual);
}

function tpmContent(
  { deviceId, purpose, publicKey, serial, tpm }: DeviceFacts & { tpm: object },
  usual: DeviceContent,
): DeviceContent {
  const { ekHash, ekCertificateHash } = tpm;
  if (purpose === 'ek') {
    return {
      ...usual,
      subject: encodeName({}),
      encodedNames: [writeTpmName(tpm)],
      keyUsage: [publicKey.algorithm === 'rsa' ? 'keyEncipherment' : 'keyAgreement'],
      extendedKeyUsage: ['tpmEndorsement'],
    };
  }
  const isRestricted = purpose === 'ak' || purpose === 'iak';
  // Activation shows who has the EK. Only its maker's certificate shows that it lives in a TPM.
  const policies = [
    ...(ekCertificateHash ? [TCG.policies.residency] : []),
    isRestricted ? TCG.policies.restricted : TCG.policies.fixed,
  ];
  const usage = isRestricted
    ? ({ keyUsage: ['digitalSignature'], extendedKeyUsage: ['tpmAttestation'] } as const)
    : {};
  if (purpose === 'ldevid') return { ...usual, policies };
  if (purpose === 'ak') {
    return {
      ...usage,
      subject: encodeName({}),
      names: [...usual.names, uri(ekUri(ekHash))],
      encodedNames: [writeTpmName(tpm), writeDeviceName({ type: 'permanent-identifier', value: deviceId })],
      policies,
    };
  }
  const hardware: DeviceName[] = [{ type: 'hardware-module', value: `${ekHash}/${TCG.hwType}` }];
  if (ekCertificateHash)
    hardware.push({ type: 'permanent-identifier', value: `${ekCertificateHash}/${TCG.assigner}` });
  return {
    ...usual,
    ...usage,
    subject: encodeName({
      unit: 'attested',
      commonName: deviceId,
      serialNumber: fitsSerialNumber(serial) ? serial : deviceId,
    }),
    encodedNames: hardware.map(writeDeviceName),
    policies,
  };
}
