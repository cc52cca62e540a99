import { TCG } from '@rootline/attestation';
import { ekUri } from '@rootline/contracts';
import { type DeviceName, deviceNameFlaw } from '@rootline/x509';
import type { Evidence } from '../admission/evidence.ts';

// A type alias, unlike an interface, counts as JSON.
export type TpmClaims = { readonly ekHash: string } & (
  | {
      readonly ekCertified: true;
      readonly manufacturer: string;
      readonly model: string;
      readonly version: string;
    }
  | { readonly ekCertified: false }
);

/** Of a TPM that has activated a credential. */
export function tpmEvidence(claims: TpmClaims): Evidence {
  const { ekHash, ekCertified } = claims;
  const identifiers: DeviceName[] = [
    { type: 'permanent-identifier', value: ekHash },
    { type: 'permanent-identifier', value: ekUri(ekHash) },
    { type: 'hardware-module', value: `${ekHash}/${TCG.hwType}` },
  ];
  return {
    ...{ format: 'tpm', attestationType: 'attca', claims, keys: { ekHash }, needsListing: !ekCertified },
    identifiers: identifiers.filter((name) => !deviceNameFlaw(name)),
  };
}
