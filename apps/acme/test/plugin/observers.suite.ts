import { afterEach, describe, expect, it, vi } from 'vitest';
import type { Observer } from '../../src/plugin/index.ts';
import { until } from '../servers.ts';
import { postgres, startPlugin } from './application.ts';

function observerNamed(name: string) {
  const observe = vi.fn<Observer['observe']>(async () => undefined);
  const events = (count: number) =>
    until(
      `${name} has ${count} events`,
      () => observe.mock.calls.length >= count && observe.mock.calls.map(([event]) => event),
    );
  return { name, observe, events };
}

const backlog = async () =>
  (await postgres.database.query<{ observer: string }>('SELECT observer FROM acme.events')).map(
    ({ observer }) => observer,
  );

describe('observers', () => {
  afterEach(() => postgres.database.query('DELETE FROM acme.observers'));

  it('are told of each change, once if nothing fails', async () => {
    const observer = observerNamed('audit');
    const { register, obtain, ready, csrOf, verify, issue } = await startPlugin({ observers: [observer] });
    const client = await register();
    const { leaf, order } = await obtain(client);
    await client.revoke(leaf, 4);
    issue.mockResolvedValue({ ok: false, reason: 'over quota' });
    await client.finalize(await ready(client), await csrOf());
    verify?.mockResolvedValue({ ok: false, reason: 'no ticket' });
    await ready(client, ['b.test']);
    await client.post(client.kid ?? '', { status: 'deactivated' });

    await until('all is delivered', async () => (await backlog()).length === 0);
    const events = await observer.events(10);
    const [a, b] = ['a.test', 'b.test'].map((value) => ({ type: 'dns', value }));
    const orderId = order.url.split('/').at(-1);
    const certificate = { orderId, serial: leaf.serialNumber.toLowerCase(), certificate: leaf.toString() };
    const account = { contacts: [], thumbprint: (await client.keyAuthorization('')).slice(1) };
    const common = {
      id: expect.any(String),
      time: expect.stringMatching(/^\d{4}-.+T.+Z$/),
      accountId: client.kid?.split('/').at(-1),
    };
    expect(events).toEqual(
      [
        { type: 'account.created', status: 'valid', ...account },
        { type: 'order.created', orderId, identifiers: [a] },
        { type: 'validation.passed', identifier: a, challenge: 'own-01' },
        { type: 'certificate.issued', identifiers: [a], ...certificate },
        { type: 'certificate.revoked', reason: 'superseded', ...certificate },
        { type: 'order.created', orderId: expect.any(String), identifiers: [a] },
        { type: 'order.failed', orderId: expect.any(String), identifiers: [a], reason: 'over quota' },
        { type: 'order.created', orderId: expect.any(String), identifiers: [b] },
        { type: 'validation.failed', identifier: b, challenge: 'own-01', reason: 'no ticket' },
        { type: 'account.updated', status: 'deactivated', ...account },
      ].map((event) => ({ ...event, ...common })),
    );
    expect(new Set(events.map(({ id }) => id)).size).toBe(10);
  });

  it.each([
    ['throwing', () => Promise.reject(new Error('down'))],
    ['refusing', async () => ({ ok: false, reason: 'full' }) as never],
  ])('get an event again after %s, and later ones meanwhile', async (_, fail) => {
    const observer = observerNamed('flaky');
    observer.observe.mockImplementation((event) =>
      event.type === 'account.created' ? fail() : Promise.resolve(),
    );
    await (await (await startPlugin({ observers: [observer] })).register()).order(['a.test']);
    const events = await until('both have come, and one twice', async () => {
      const all = await observer.events(3);
      return all.some(({ type }) => type === 'order.created') && all;
    });
    const [first, second] = events.filter(({ type }) => type === 'account.created');
    expect(second).toEqual(first);
  });

  it('hold up nobody by hanging, and lose nothing to a restart without them', async () => {
    const [stuck, healthy, revived] = [
      observerNamed('stuck'),
      observerNamed('healthy'),
      observerNamed('stuck'),
    ];
    stuck.observe.mockReturnValue(new Promise(() => undefined));
    const first = await startPlugin({ observers: [stuck, healthy] });
    await first.obtain(await first.register());
    const events = await healthy.events(4);
    await stuck.events(1);
    await first.app.close();
    await (await startPlugin()).app.close();

    await startPlugin({ observers: [revived] });
    expect(new Set(await revived.events(4))).toEqual(new Set(events));
  });

  it('are dropped with their events after a week away', async () => {
    await (await startPlugin({ observers: [observerNamed('gone'), observerNamed('back')] })).app.close();
    const without = await startPlugin();
    await without.register();
    await without.app.close();
    await postgres.database.query(`UPDATE acme.observers SET seen_at = now() - interval '8 days'`);
    await startPlugin({ observers: [{ name: 'back', observe: () => Promise.reject(new Error('down')) }] });
    expect(await backlog()).toEqual(['back']);
  });
});
