// A key description lies behind its certificate's signature, so `attestation` seldom reaches its reader.
import { utf8 } from '@rootline/codec';
import { androidClaims } from '../../../libs/attestation/src/android/claims.ts';
import { purposesOf, readKeyDescription } from '../../../libs/attestation/src/android/key-description.ts';
import { writeKeyDescription } from '../../../libs/attestation/src/testing/vendor.ts';
import { attempt } from '../target.ts';

export const seeds = [{ serial: 'A1' }, { deviceLocked: false, securityLevel: 0 }].map((claims) =>
  writeKeyDescription(utf8('challenge'), claims),
);

export function check(input: Uint8Array) {
  const description = attempt(() => readKeyDescription(input));
  if (!description) return;
  attempt(() => purposesOf(description.hardware));
  JSON.stringify(attempt(() => androidClaims(description)));
}
