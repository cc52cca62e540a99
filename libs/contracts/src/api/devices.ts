import { z } from 'zod';
import { DEVICE_PURPOSES } from '../devices.ts';
import { count, duration, name, pageSize, time } from './values.ts';

export const MAX_IMPORT_BYTES = 48 * 1024 * 1024;

const text = z.string().regex(/^[^\p{Cc}\p{Cs}]{1,256}$/u, 'must be 1 to 256 printable characters');
const id = z.string().regex(/^[\da-f]{32}$/, 'must be 32 hexadecimal digits');
const json = z.record(z.string(), z.unknown());
const state = z.enum(['pending', 'approved', 'blocked']);
const format = z.string().regex(/^[a-z][a-z\d-]{0,31}$/, 'must be a format such as apple or tpm');
const cursor = z
  .string()
  .regex(/^\d{1,15}$/)
  .optional();

export const byDevice = z.strictObject({ id });

const facts = {
  serial: text.describe('As its vendor attests it.'),
  name: text,
  ekHash: text.describe("SHA-256 of a TPM's endorsement key, as hexadecimal or `urn:ek:sha256:...`."),
  diceRootId: text.describe('As `rootline dice inspect` shows it.'),
  format: format.describe('The only one in which it may prove its serial. Its first enrollment sets it.'),
};
const names = z.array(name).max(20).describe('Further names for its certificates.');

export const deviceRequest = z.strictObject({ ...facts, names }).partial();

export const deviceChange = z
  .strictObject({
    serial: facts.serial.nullable(),
    name: facts.name.nullable(),
    ekHash: facts.ekHash.nullable(),
    diceRootId: facts.diceRootId.nullable(),
    format: facts.format.nullable(),
    names,
  })
  .partial()
  .describe('Null clears a member, and one that is left out stays.');

const deviceSummary = z.strictObject({
  id: z.string().describe('Opaque. Its certificates carry it, and belong to `device:<id>`.'),
  state,
  isListed: z.boolean().describe('An operator approved it, and not only an authorizer.'),
  serial: z.string().nullable(),
  name: z.string().nullable(),
  ekHash: z.string().nullable(),
  diceRootId: z.string().nullable(),
  format: z.string().nullable(),
  attestationType: z.string().nullable().describe('`none` marks an unattested device.'),
  createdAt: time,
  seenAt: time.nullable().describe('When it last gave evidence.'),
});

export const device = deviceSummary.extend({
  names: z.array(name),
  claims: json.describe('From its latest evidence.'),
  attributes: z.record(z.string(), z.string()).describe('The other columns of its import.'),
  certificates: z
    .array(
      z.strictObject({
        serial: z.string(),
        purpose: z.enum(DEVICE_PURPOSES),
        issuedAt: time,
        notAfter: time,
      }),
    )
    .describe('The latest 100, revoked or not.'),
});

export const deviceQuery = z.strictObject({
  state: state.optional(),
  serial: text.optional(),
  search: text.optional().describe('Part of a serial, name or id, in any case.'),
  cursor,
  limit: pageSize,
});
export const devicePage = z.strictObject({
  items: z.array(deviceSummary),
  nextCursor: z.string().nullable(),
});

export const importRequest = z.strictObject({
  file: z.string().describe('The bytes of a CSV file, in base64.'),
  dryRun: z.boolean().default(false),
});
export const importOutcome = z.strictObject({
  dryRun: z.boolean(),
  added: count,
  updated: count,
  unchanged: count,
  blocked: count.describe('How many of the rows are devices that stay blocked.'),
  ignoredColumns: z.array(z.string()),
});

const kind = z
  .enum(['token', 'apple'])
  .describe("A token for EST or a CSR, or an Apple device's ClientIdentifier.");

export const ticketRequest = z.strictObject({
  kind: kind.default('token'),
  deviceId: id.optional().describe('Without it, whichever device redeems the ticket is added.'),
  lifetime: duration.prefault('1d').describe('At most `1y`.'),
  secret: z
    .string()
    .regex(/^[!-~]{16,256}$/, 'must be 16 to 256 printable ASCII characters')
    .optional()
    .describe('One of your own, which must be hard to guess.'),
});
export const ticket = z.strictObject({
  id: z.string(),
  kind,
  deviceId: z.string().nullable(),
  status: z.enum(['valid', 'redeemed', 'expired', 'revoked']),
  createdBy: z.string(),
  createdAt: time,
  expiresAt: time,
});
export const newTicket = ticket.extend({ secret: z.string().describe('Shown this once.') });
export const ticketPage = z.strictObject({ items: z.array(ticket), nextCursor: z.string().nullable() });

export const registrationRequest = z.strictObject({ name: text.describe('Of the key or its holder.') });
export const ceremony = z.strictObject({
  options: json.describe("For the browser's `parse...OptionsFromJSON`."),
});
export const ceremonyResponse = z.strictObject({ response: json.describe("The credential's `toJSON()`.") });
export const assertionOutcome = z.strictObject({ device: deviceSummary, userVerified: z.boolean() });
