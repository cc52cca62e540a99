import { formatOf } from '@rootline/attestation';
import { readBlocks, utf8 } from '@rootline/codec';
import { type DeviceChallenge, required } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { importPublicKey } from '@rootline/hybrid';
import type { Queryable } from '@rootline/store';
import { quoteName } from '@rootline/x509';
import { z } from 'zod';
import type { Order } from '../orders/order.ts';
import { verdictOf } from './calls.ts';
import type { Parts } from './parts.ts';
import type { AcmeIdentifier, Attestation } from './ports.ts';

const Attested = verdictOf({
  publicKey: z
    .union([z.string().transform((text) => utf8(text)), z.instanceof(Uint8Array)])
    .transform((file) => importPublicKey(readBlocks(file)[0]?.der ?? file).spki),
  claims: z
    .record(z.string(), z.unknown())
    .default({})
    .transform((claims) => JSON.stringify(claims)),
});

/** Resolves once the user's verifier has passed the statement, and what it found is stored. The first stands. */
export async function attest(
  { options, database, calls }: Parts,
  { authorizationId, token, keyAuthorization, identifier }: DeviceChallenge,
  attestationObject: Uint8Array,
): Promise<void> {
  const format = formatOf(attestationObject);
  if (format === undefined)
    throw new PkiError('ATTESTATION_MALFORMED', '"attObj" is not an attestation object');
  const verifier = options.verifiers?.devices?.find((one) => one.format === format);
  if (!verifier)
    throw new PkiError(
      'ATTESTATION_FORMAT_UNSUPPORTED',
      `the format ${quoteName(format)} is not accepted here`,
    );
  const { type, value } = required(identifier, 'identifier');
  const response = {
    identifier: { type, value } as AcmeIdentifier,
    token,
    keyAuthorization,
    attestationObject,
  };
  const verdict = await calls.ask(`the verifier of ${format}`, Attested, (signal) =>
    verifier.verify(response, signal),
  );
  if (!verdict.ok) throw new PkiError('ATTESTATION_POLICY_VIOLATED', verdict.reason);
  await database.query(
    `INSERT INTO acme.attestations (authorization_id, format, public_key, claims)
     VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING`,
    [authorizationId, format, verdict.publicKey, verdict.claims],
  );
}

/** One for each of the order's identifiers. */
export async function findAttestations(
  database: Queryable,
  { authorizationIds, identifiers }: Order,
): Promise<{ publicKey: Uint8Array; attestation: Attestation }[]> {
  const rows = await database.query<Omit<Attestation, 'identifier'> & { id: string; publicKey: Uint8Array }>(
    `SELECT authorization_id AS id, format, public_key AS "publicKey", claims
     FROM acme.attestations WHERE authorization_id = ANY($1)`,
    [authorizationIds],
  );
  return authorizationIds.map((id, at) => {
    const { publicKey, format, claims } = required(
      rows.find((row) => row.id === id),
      'attestation',
    );
    return { publicKey, attestation: { identifier: identifiers[at] as AcmeIdentifier, format, claims } };
  });
}
