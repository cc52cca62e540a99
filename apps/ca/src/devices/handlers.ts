import {
  DEVICE_PURPOSES,
  type DeviceBackendService,
  deviceOwner,
  type Handlers,
  assertLabel,
} from '@rootline/contracts';
import { toHex } from '@rootline/codec';
import { assertStrongKey } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { importPublicKey } from '@rootline/hybrid';
import { isDeviceName, normalizeNames } from '@rootline/x509';
import { assertCurrent, findUnrevokedLeaf } from '../api/callers/client-certificates.ts';
import type { Authority } from '../authority.ts';
import { issueLeaf } from '../certificates/leaves.ts';
import { TERMS } from '../inventory/terms.ts';
import { ancestry, chainOf, type Issuer } from '../issuers/issuer.ts';
import { revokeByTerm } from '../revocation/marking.ts';
import { deviceContent } from './content.ts';
import { deviceProfileName } from './profiles.ts';

function ownerOf(deviceId: string): string {
  if (!/^[\da-f]{32}$/.test(deviceId))
    throw new PkiError('REQUEST_INVALID', "a device's id is 32 hexadecimal digits");
  return deviceOwner(deviceId);
}

/** With the older roots that cross-certificates lead to, since devices keep the root that they were given. */
function lineageOf(issuer: Issuer): Issuer[] {
  const line = ancestry(issuer);
  const older = line.at(-1)?.cross?.issuer;
  return older ? [...line, ...lineageOf(older)] : line;
}

export function deviceHandlers(authority: Authority): Handlers<typeof DeviceBackendService> {
  const { context, profiles, issuers } = authority;
  const chosen = context.config.deviceProfiles;
  return {
    async issueDeviceCertificate(
      { idempotencyKey, deviceId, format, names, serial, tpm, ...request },
      { caller },
    ) {
      const owner = ownerOf(deviceId);
      const purpose = DEVICE_PURPOSES.find((known) => known === request.purpose);
      if (!purpose) throw new PkiError('REQUEST_INVALID', `the purposes are ${DEVICE_PURPOSES.join(', ')}`);
      const profile = profiles.forDevices(deviceProfileName(chosen, purpose, format));
      const publicKey = importPublicKey(request.publicKey);
      assertStrongKey(publicKey);
      const identifiers = profile.devices === 'named' ? request.identifiers.filter(isDeviceName) : [];
      const device = deviceContent({ deviceId, purpose, publicKey, identifiers, serial, tpm });
      const issued = await issueLeaf(authority, {
        ...{ requester: caller, idempotencyKey, owner, profile },
        subject: { publicKey, names: names.length > 0 ? normalizeNames(names) : [], device },
      });
      return { issued: { serial: issued.serial, certificate: issued.certificate, chain: issued.chain } };
    },

    async revokeDevice({ deviceId, actor }) {
      assertLabel('actor', actor);
      await revokeByTerm(authority, TERMS.owner(ownerOf(deviceId)), { reason: 'privilegeWithdrawn', actor });
      return {};
    },

    async checkDeviceCertificate({ deviceId, certificate: der }) {
      const { certificate, record } = await findUnrevokedLeaf(authority, der);
      assertCurrent(certificate, new Date());
      if (record.owner !== ownerOf(deviceId))
        throw new PkiError('CLIENT_CERTIFICATE_INVALID', "the certificate is not this device's");
      return {};
    },

    async describeDeviceProfile({ format }) {
      const { hierarchy, keyTypes = [] } = profiles.forDevices(deviceProfileName(chosen, 'attested', format));
      const issuer = await issuers.active(hierarchy, 'issuing');
      const all = [
        ...chainOf(issuer, new Date()),
        ...lineageOf(issuer).map(({ certificate }) => certificate.der),
      ];
      return {
        authorities: [...new Map(all.map((der) => [toHex(der), der])).values()],
        keyTypes: [...keyTypes],
      };
    },
  };
}
