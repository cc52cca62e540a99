import { columnsInDatabase, columnsInPrismaSchema } from '@rootline/store/testing';
import { describe, expect, it } from 'vitest';
import { evidenceOf, openEnrollment, refusal } from '../../test/registrar.ts';
import { allowAllAuthorizer, inventoryAuthorizer } from '../authorizers/decision.ts';
import { approveDevice, blockDevice } from '../devices/blocking.ts';
import { newId } from '../ids.ts';
import { purgeExpired } from '../purge.ts';
import { admit } from './admit.ts';
import { NO_EVIDENCE } from './evidence.ts';

const { database, start } = await openEnrollment();
const usual = await start();
const { registrar, list } = usual;
const saying = (authorize: () => any) => ({ name: 'mine', authorize });
const asking = (...authorizers: any[]) => ({ ...registrar, authorizers });

it('has the columns that the Prisma schema declares', async () => {
  expect(await columnsInDatabase(database, 'enrollment')).toEqual(
    columnsInPrismaSchema(new URL('../../prisma/schema.prisma', import.meta.url)),
  );
});

describe('an unknown device', () => {
  it('is refused, and leaves no entry', async () => {
    const evidence = evidenceOf();
    await expect(admit(registrar, { evidence })).rejects.toEqual(refusal('DEVICE_UNKNOWN'));
    expect(await registrar.devices.matching([evidence.keys])).toEqual([]);
  });

  it('waits with its claims if the operator wants that, once however often it asks', async () => {
    const patient = (await start({ deviceUnknown: 'pending' })).registrar;
    const evidence = evidenceOf({ claims: { osVersion: '18.1' } });
    const outcomes = await Promise.allSettled(
      [1, 2, 3].map(() => admit(patient, { evidence, alongside: () => expect.unreachable() })),
    );
    expect(outcomes).toEqual(Array(3).fill({ status: 'rejected', reason: refusal('DEVICE_PENDING') }));
    const [device] = await patient.devices.matching([evidence.keys]);
    expect(device).toMatchObject({ state: 'pending', claims: evidence.claims });
    await approveDevice(patient, device!.id, 'tester');
    expect(await admit(patient, { evidence })).toMatchObject({ id: device!.id, state: 'approved' });
  });

  it('finds no place once 10,000 wait, until they are forgotten', async () => {
    const patient = (await start({ deviceUnknown: 'pending' })).registrar;
    await database.query(
      `INSERT INTO enrollment.devices (id, state, is_listed, seen_at) SELECT n, 'pending', false, now() FROM generate_series(1, 10000) n`,
    );
    await expect(admit(patient, { evidence: evidenceOf() })).rejects.toEqual(
      refusal('DEVICE_UNKNOWN', /already wait/),
    );
    await purgeExpired(database, new Date(Date.now() + 29 * 86_400_000));
    expect(await patient.devices.countPending()).toBe(10_000);
    await purgeExpired(database, new Date(Date.now() + 31 * 86_400_000));
    expect(await patient.devices.countPending()).toBe(0);
  });
});

describe('authorizers', () => {
  it.each([
    ['denies', async () => 'deny', 'DEVICE_DENIED'],
    ['rejects', () => Promise.reject(new Error('hunter2')), 'AUTHORIZER_UNAVAILABLE'],
    ['throws', () => JSON.parse('hunter2'), 'AUTHORIZER_UNAVAILABLE'],
    ['gives no verdict', async () => true, 'AUTHORIZER_UNAVAILABLE'],
  ])('refuse a listed and invited device if one %s', async (_, authorize, code) => {
    const evidence = evidenceOf();
    await list(evidence.keys);
    const all = asking(inventoryAuthorizer, allowAllAuthorizer, saying(authorize));
    await expect(admit(all, { evidence, isInvited: true })).rejects.toEqual(
      refusal(code, /^the authorizer mine [a-z ]+$/),
    );
  });

  it('are asked again about a device that only they let in', async () => {
    const evidence = evidenceOf();
    expect(await admit(asking(inventoryAuthorizer, allowAllAuthorizer), { evidence })).toMatchObject({
      state: 'approved',
      isListed: false,
    });
    await expect(admit(registrar, { evidence })).rejects.toEqual(refusal('DEVICE_UNKNOWN'));
  });

  it('take no notice of a ticket if the inventory is not among them', async () => {
    await expect(
      admit(asking(saying(async () => 'unknown')), { evidence: evidenceOf(), isInvited: true }),
    ).rejects.toEqual(refusal('DEVICE_UNKNOWN', /not one of them/));
  });

  it('cannot vouch for a root that no operator has registered', async () => {
    const evidence = evidenceOf({ format: 'dice', keys: { diceRootId: newId() }, needsListing: true });
    await expect(admit(asking(allowAllAuthorizer), { evidence })).rejects.toEqual(refusal('DEVICE_UNKNOWN'));
    await list(evidence.keys);
    await expect(admit(asking(allowAllAuthorizer), { evidence })).resolves.toMatchObject({ format: 'dice' });
  });

  it('cannot undo a block, even one that came while they were asked', async () => {
    const evidence = evidenceOf();
    const { id } = await list(evidence.keys);
    const slow = saying(() => blockDevice(registrar, id, 'tester').then(() => 'allow'));
    await expect(admit(asking(slow), { evidence })).rejects.toEqual(refusal('DEVICE_BLOCKED'));
    await expect(admit(asking(allowAllAuthorizer), { evidence, isInvited: true })).rejects.toEqual(
      refusal('DEVICE_BLOCKED'),
    );
  });
});

describe('an entry', () => {
  it('keeps its serial to the format that first proved it', async () => {
    const evidence = evidenceOf();
    const { id } = await list(evidence.keys);
    await admit(registrar, { evidence });
    await expect(admit(registrar, { evidence: { ...evidence, format: 'step' } })).rejects.toEqual(
      refusal('DEVICE_MISMATCH', /format apple/),
    );
    await expect(admit(registrar, { evidence: NO_EVIDENCE, deviceId: id, isInvited: true })).rejects.toEqual(
      refusal('DEVICE_MISMATCH'),
    );
  });

  it.each(['ekHash', 'diceRootId'])(
    'with an %s cannot be claimed by its serial, or by another key',
    async (key) => {
      const evidence = evidenceOf({ format: 'tpm' });
      const { id } = await list({ ...evidence.keys, format: 'tpm', [key]: newId() });
      await expect(admit(registrar, { evidence })).rejects.toEqual(
        refusal('DEVICE_MISMATCH', /known by its key/),
      );
      await expect(
        admit(registrar, { evidence: evidenceOf({ keys: { [key]: newId() } }), deviceId: id }),
      ).rejects.toEqual(refusal('DEVICE_MISMATCH', /another key/));
    },
  );

  it("that a ticket names takes no other serial, and no other entry's", async () => {
    const [named, blank] = [await list({ serial: newId() }), await list({})];
    for (const keys of [{ serial: newId() }, {}])
      await expect(admit(registrar, { evidence: evidenceOf({ keys }), deviceId: named.id })).rejects.toEqual(
        refusal('DEVICE_MISMATCH', /another serial/),
      );
    await expect(
      admit(registrar, { evidence: evidenceOf({ keys: { serial: named.serial } }), deviceId: blank.id }),
    ).rejects.toEqual(refusal('DEVICE_EXISTS'));
  });

  it('lends its id and serial to an order only if its key was proved', async () => {
    const ordered = (value: string) => ({ type: 'permanent-identifier', value }) as const;
    const byKey = evidenceOf({ format: 'tpm', keys: { ekHash: newId() } });
    const tpm = await list({ ...byKey.keys, serial: newId() });
    for (const value of [tpm.id, tpm.serial!])
      await admit(registrar, { evidence: byKey, ordered: ordered(value) });
    const bySerial = evidenceOf();
    const apple = await list(bySerial.keys);
    for (const [evidence, name] of [
      [bySerial, ordered(apple.id)],
      [byKey, ordered(apple.serial!)],
      [bySerial, ordered(apple.serial!.toUpperCase())],
      [byKey, { type: 'hardware-module', value: tpm.id }],
    ] as const)
      await expect(admit(registrar, { evidence, ordered: name })).rejects.toEqual(
        refusal('DEVICE_IDENTIFIER_MISMATCH'),
      );
  });
});
