import { toHex } from '@rootline/codec';
import { bind, DeviceBackendService } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { startTestService } from '@rootline/host/testing';
import { generateKey } from '@rootline/hybrid';
import { startTestDatabase } from '@rootline/store/testing';
import {
  buildUnsignedCertificate,
  createRequest,
  encodeName,
  randomSerial,
  signCertificate,
} from '@rootline/x509';
import { afterAll, expect } from 'vitest';
import type { Evidence } from '../src/admission/evidence.ts';
import { type DeviceFacts, NO_FACTS } from '../src/devices/device.ts';
import { newId } from '../src/ids.ts';
import { enrollment } from '../src/index.ts';
import { openRegistrar, type Registrar } from '../src/registrar.ts';

export const refusal = (code: string, message = /./) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });

export const newCsr = async () =>
  createRequest({ signer: await generateKey('ecdsa-p256'), names: [{ type: 'dns', value: 'ignored.test' }] });

/** That of an Apple device that nobody has seen. */
export function evidenceOf(more: Partial<Evidence> = {}): Evidence {
  const serial = more.keys?.serial ?? newId();
  const identifiers = [{ type: 'permanent-identifier', value: serial } as const];
  return {
    format: 'apple',
    attestationType: 'attca',
    keys: { serial },
    identifiers,
    claims: {},
    needsListing: false,
    ...more,
  };
}

const signer = await generateKey('ecdsa-p256');

class CaStandIn {
  readonly revoked: string[] = [];
  readonly #issued = new Map<string, { serial: string; certificate: Uint8Array }>();
  /** Runs first in each call; reject to fail it. */
  before: (method: 'issue' | 'revoke') => unknown = () => undefined;

  readonly binding = bind(DeviceBackendService, {
    issueDeviceCertificate: async ({ idempotencyKey, deviceId, publicKey: spki }) => {
      await this.before('issue');
      const [serial, name, now] = [randomSerial(), encodeName({ commonName: deviceId }), new Date()];
      const issuer = { name, keyId: serial, algorithm: 'ecdsa-p256' } as const;
      const unsigned = buildUnsignedCertificate({
        serial,
        issuer,
        subject: name,
        spki,
        notBefore: now,
        notAfter: now,
        keyUsage: ['digitalSignature'],
      });
      const certificate = await signCertificate(unsigned, { signer });
      return { issued: this.#issued.getOrInsert(idempotencyKey, { serial: toHex(serial), certificate }) };
    },
    revokeDevice: async ({ deviceId }) => {
      await this.before('revoke');
      this.revoked.push(deviceId);
      return {};
    },
    checkDeviceCertificate: async () => ({}),
    describeDeviceProfile: async () => ({}),
  });

  fail(code: PkiError['code'] = 'UNAVAILABLE') {
    this.before = () => Promise.reject(new PkiError(code, 'refused'));
  }

  recover() {
    this.before = () => undefined;
  }
}

/** A real database for the file. Each `start` is another replica, with a stand-in of its own for the CA. */
export async function openEnrollment() {
  const postgres = await startTestDatabase();
  afterAll(() => postgres[Symbol.asyncDispose]());
  const { database } = postgres;

  async function start(given: Record<string, string | object> = {}, parts: Partial<Registrar> = {}) {
    const ca = new CaStandIn();
    const settings = Object.fromEntries(
      Object.entries(given).map(([name, value]) => [
        name,
        typeof value === 'string' ? value : JSON.stringify(value),
      ]),
    );
    const running = await startTestService(enrollment, { database, peers: [ca.binding], settings });
    const registrar = { ...(await openRegistrar(running.context)), ...parts };
    async function list(facts: Partial<DeviceFacts>) {
      const id = newId();
      await registrar.devices.add([{ ...NO_FACTS, ...facts, id, state: 'approved', isListed: true }]);
      return registrar.devices.get(id);
    }
    return { ...running, registrar, ca, list };
  }
  return { database, start };
}
