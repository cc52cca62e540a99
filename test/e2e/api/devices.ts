import { SoftwareAuthenticator } from '@rootline/attestation/testing';
import { describe, expect, it } from 'vitest';
import { outcomeOf } from '../../support/api.ts';
import { admin, askedBy } from './site.ts';

describe('devices', () => {
  it('are added, imported, changed and listed page by page', async () => {
    const { id } = await admin.createDevice({ serial: 'Z7', name: 'Old', format: 'apple' });
    expect(await admin.importDevices({ file: btoa('serial\nZ7\nZ8') })).toMatchObject({
      added: 1,
      unchanged: 1,
    });
    expect(await admin.updateDevice(id, { format: null })).toMatchObject({
      serial: 'Z7',
      name: 'Old',
      format: null,
    });
    expect([
      await admin.blockDevice(id),
      await admin.approveDevice(id),
      await admin.getDevice(id),
    ]).toMatchObject([{ state: 'blocked' }, { state: 'approved' }, { isListed: true }]);
    const first = await admin.listDevices({ search: 'z', limit: 1 });
    expect(first.items).toMatchObject([{ id }]);
    expect((await admin.listDevices({ serial: 'Z8', cursor: first.nextCursor! })).items).toHaveLength(1);

    const refused = [
      admin.updateDevice(id, { serial: 'Z8' }),
      admin.createDevice({ ekHash: 'ab' }),
      admin.createDevice({ diceRootId: 'ab' }),
      admin.importDevices({ file: 'serial,name' }),
    ];
    expect(await Promise.all(refused.map(outcomeOf))).toEqual([
      'DEVICE_EXISTS',
      ...Array(3).fill('REQUEST_INVALID'),
    ]);
  });

  it('get tickets, which are listed without their secrets', async () => {
    const { secret, ...ticket } = await admin.createTicket();
    expect((await admin.listTickets()).items).toContainEqual(ticket);
    expect([secret, await admin.revokeTicket(ticket.id)]).toEqual([
      expect.stringMatching(/^rlt_/),
      { ...ticket, status: 'revoked' },
    ]);
    const { id: deviceId } = await admin.blockDevice((await admin.createDevice()).id);
    const refused = [{ kind: 'apple' } as const, { lifetime: '2y' }, { secret: 'short' }, { deviceId }].map(
      (wish) => outcomeOf(admin.createTicket(wish)),
    );
    expect(await Promise.all(refused)).toEqual([...Array(3).fill('REQUEST_INVALID'), 'DEVICE_BLOCKED']);
  });

  it('may be security keys without attestation, if the policy asks for none', async () => {
    const key = await SoftwareAuthenticator.create();
    const registration = await key.register(askedBy(await admin.beginKeyRegistration({ name: 'Plain' })));
    const { id } = await admin.registerSecurityKey({ response: { ...registration } });
    const assertion = await key.assert(askedBy(await admin.beginKeyAssertion(id)));
    expect((await admin.verifyKeyAssertion(id, { response: { ...assertion } })).device.attestationType).toBe(
      'none',
    );
  });
});
