// The attestation CA, in smallstep's protocol.
import { fromBase64, toBase64, toHex } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { validated } from '@rootline/host/api';
import { ANYONE, type Config } from '@rootline/platform';
import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { admit } from '../admission/admit.ts';
import { issueTo } from '../certificates/issue.ts';
import { Challenges } from '../challenges.ts';
import { newId } from '../ids.ts';
import type { Registrar } from '../registrar.ts';
import { type Activation, beginActivation } from './activation.ts';
import { tpmEvidence } from './evidence.ts';
import { ActivationRequest, bytes } from './request.ts';

type Extra = ActivationRequest['certificates'][number];

const KEY_OF = { ak: 'ak', iak: 'ak', ek: 'ek', idevid: 'device', ldevid: 'device' } as const;

function assertOffered(
  wanted: readonly Extra[],
  { keys, claims }: Activation,
  offered: Config['deviceTpmCertificates'],
): void {
  for (const purpose of wanted) {
    if (!offered.includes(purpose))
      throw new PkiError('PROFILE_FORBIDDEN', `this CA gives no ${purpose} certificates`);
    if (!keys[KEY_OF[purpose]])
      throw new PkiError(
        'REQUEST_INVALID',
        `an ${purpose} certificate needs a key that the AK has certified`,
      );
    if (purpose === 'ek' && claims.ekCertified)
      throw new PkiError('REQUEST_INVALID', "this TPM has its maker's EK certificate");
  }
}

/** Not every client names the type of its body. */
function jsonOf<Schema extends z.ZodType>(schema: Schema, body: unknown): z.output<Schema> {
  let value: unknown;
  try {
    value = JSON.parse(String(body));
  } catch {
    throw new PkiError('REQUEST_INVALID', 'the body must be JSON');
  }
  return validated(schema, value, 'the request');
}

export function tpmRoutes(app: FastifyInstance, registrar: Registrar): void {
  const { database, config } = registrar.context;
  // The second request has no handle, so a record goes by the hash of its credential.
  const pending = new Challenges<Activation & { wanted: Extra[] }>(database, 'secret');

  app.post('/attest', ANYONE, async ({ body }) => {
    const [request, now] = [jsonOf(ActivationRequest, body), new Date()];
    const { activation, credential, idObject, encryptedSecret } = await beginActivation(registrar, request, {
      now,
    });
    const wanted = [...new Set(request.certificates)];
    assertOffered(wanted, activation, config.deviceTpmCertificates);
    await pending.put(toHex(sha256(credential)), { ...activation, wanted }, now);
    return { credential: toBase64(idObject), secret: toBase64(encryptedSecret) };
  });

  app.post('/secret', { config: { access: 'tpm-credential' } }, async ({ body }) => {
    const { secret } = jsonOf(z.object({ secret: bytes }), body);
    const activation = await pending.take(toHex(sha256(secret)), new Date());
    if (!activation)
      throw new PkiError('ACTIVATION_FAILED', 'the secret is wrong, used or too old; begin again at /attest');
    const { claims, tpm, keys, wanted } = activation;
    const evidence = tpmEvidence(claims);
    const device = await admit(registrar, { evidence });

    const chainFor = async (purpose: Extra | 'ak'): Promise<string[]> => {
      const spki = fromBase64(keys[KEY_OF[purpose]] ?? '');
      const { identifiers } = evidence;
      const issued = await issueTo(registrar, {
        idempotencyKey: newId(),
        device,
        evidence,
        purpose,
        spki,
        tpm,
        identifiers: identifiers.filter(({ type }) => type === 'hardware-module'),
      });
      return [issued.certificate, ...issued.chain].map(toBase64);
    };
    const certificates: Partial<Record<Extra, string[]>> = {};
    for (const purpose of wanted) certificates[purpose] = await chainFor(purpose);
    return { chain: await chainFor('ak'), deviceId: device.id, certificates };
  });
}
