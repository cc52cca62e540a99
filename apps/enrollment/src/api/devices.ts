import { DEVICE_URI_PREFIX } from '@rootline/contracts';
import type { Parsed } from '@rootline/contracts/api';
import { PkiError } from '@rootline/errors';
import { administrativeAct } from '@rootline/events';
import { type ApiCaller, type Operations, pageOf } from '@rootline/host/api';
import { normalizeNames } from '@rootline/x509';
import { dropProofs } from '../acme/proofs.ts';
import { decodeBase64 } from '../base64.ts';
import { approveDevice, blockDevice } from '../devices/blocking.ts';
import { type DeviceFacts, NO_FACTS } from '../devices/device.ts';
import { Devices } from '../devices/devices.ts';
import { newId } from '../ids.ts';
import { importDevices } from '../import/import.ts';
import { toDiceRootId, toEkHash } from '../import/values.ts';
import type { Registrar } from '../registrar.ts';
import { summaryOf, viewOf } from './views.ts';

type Name =
  | 'createDevice'
  | 'listDevices'
  | 'getDevice'
  | 'updateDevice'
  | 'approveDevice'
  | 'blockDevice'
  | 'importDevices';

function invalid(flaw: string): never {
  throw new PkiError('REQUEST_INVALID', flaw);
}

/** Only the members that were given, each in its one spelling. */
function factsOf({ ekHash, diceRootId, names, ...plain }: Parsed<'updateDevice'>): Partial<DeviceFacts> {
  if (names?.some(({ value }) => value.toLowerCase().startsWith(DEVICE_URI_PREFIX)))
    invalid(`names: only enrollment gives ${DEVICE_URI_PREFIX}...`);
  const facts = {
    ...plain,
    ekHash: ekHash && (toEkHash(ekHash) ?? invalid('ekHash: must be a SHA-256 in hexadecimal or base64')),
    diceRootId:
      diceRootId && (toDiceRootId(diceRootId) ?? invalid('diceRootId: must be 40 hexadecimal digits')),
    names: names?.length ? normalizeNames(names) : names,
  };
  return Object.fromEntries(Object.entries(facts).filter(([, value]) => value !== undefined));
}

export function deviceOperations(registrar: Registrar): Operations<Name, ApiCaller> {
  const { database, outbox } = registrar.context;
  return {
    async createDevice({ principal, input }) {
      const id = newId();
      await database.transaction(async (transaction) => {
        await new Devices(transaction).add([
          { ...NO_FACTS, ...factsOf(input), id, state: 'approved', isListed: true },
        ]);
        await outbox.add(transaction, [administrativeAct(principal.actor, 'device.create', id)]);
      });
      return viewOf(registrar, id);
    },

    async listDevices({ input: { cursor = '0', limit, ...filters } }) {
      const found = await registrar.devices.list({ ...filters, after: Number(cursor), limit: limit + 1 });
      const { items, nextCursor } = pageOf(found, limit, ({ position }) => String(position));
      return { items: items.map(summaryOf), nextCursor };
    },

    getDevice: ({ id }) => viewOf(registrar, id),

    async updateDevice({ principal, id, input }) {
      await database.transaction(async (transaction) => {
        const devices = new Devices(transaction);
        await devices.replace([{ ...(await devices.lock(id)), ...factsOf(input) }]);
        await dropProofs(transaction, id);
        await outbox.add(transaction, [administrativeAct(principal.actor, 'device.update', id)]);
      });
      return viewOf(registrar, id);
    },

    approveDevice: ({ principal, id }) =>
      approveDevice(registrar, id, principal.actor).then(() => viewOf(registrar, id)),

    blockDevice: ({ principal, id }) =>
      blockDevice(registrar, id, principal.actor).then(() => viewOf(registrar, id)),

    importDevices({ principal, input: { file, dryRun } }) {
      return importDevices(registrar.context, decodeBase64(file) ?? invalid('file: must be base64'), {
        actor: principal.actor,
        dryRun,
      });
    },
  };
}
