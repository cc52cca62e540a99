import { z } from 'zod';
import { decodeBase64 } from '../base64.ts';

export const bytes = z
  .string()
  .transform(decodeBase64)
  .pipe(z.custom<Uint8Array>((decoded) => decoded !== undefined, 'must be base64'));

/** Go writes null, or nothing, for what it does not have. */
const optionalBytes = bytes.nullish().transform((given) => (given?.length ? given : undefined));

/** smallstep's request. `ekPublic`, `key` and `certificates` are ours. */
export const ActivationRequest = z.object({
  tpmInfo: z
    .object({
      version: z.literal(2, 'must be 2, for TPM 2.0').nullish(),
      manufacturer: z.string().nullish(),
      model: z.string().nullish(),
      firmwareVersion: z.string().nullish(),
    })
    .nullish(),
  ek: optionalBytes,
  ekPublic: optionalBytes,
  ekCerts: z.array(z.unknown()).max(8).pipe(z.array(bytes)).nullish(),
  params: z.object({
    public: bytes,
    createData: optionalBytes,
    createAttestation: optionalBytes,
    createSignature: optionalBytes,
  }),
  key: z.object({ public: bytes, certInfo: bytes, signature: bytes }).optional(),
  certificates: z
    .array(z.unknown())
    .max(4)
    .pipe(z.array(z.enum(['ek', 'ldevid', 'iak', 'idevid'])))
    .default([]),
});

export type ActivationRequest = z.output<typeof ActivationRequest>;
