import { expect, it, vi } from 'vitest';
import { refusal } from '../../test/fixtures.ts';
import { createResolver } from './resolver.ts';

vi.mock('node:fs/promises', () => ({
  readFile: async () => '192.0.2.1\tother Listed.test # commented.test\n#192.0.2.9 listed.test\n',
}));
// A system resolver whose search list gives every relative name an address.
vi.mock('node:dns/promises', () => ({
  async lookup(name: string) {
    return name === 'stalled' ? new Promise(() => undefined) : [{ address: '192.0.2.3' }];
  },
}));

const ask = async ({ name, type }: any) => ({
  source: 'the name server',
  answers: name === 'real.test' && type === 'A' ? [{ name, type, data: '192.0.2.2' }] : [],
});
const resolve = (host: string, signal = new AbortController().signal) =>
  createResolver(ask, { usesSystem: true })(host, signal);

it.each([
  ['listed.test', ['192.0.2.1']],
  ['real.test', ['192.0.2.2']],
  ['real.test.', ['192.0.2.2']],
  ['nas', ['192.0.2.3']],
  ['a.localhost', ['127.0.0.1', '::1']],
  ['192.0.2.4', ['192.0.2.4']],
])('resolves %s', async (host, addresses) => {
  expect(await resolve(host)).toEqual(addresses);
});

it.each(['absent.test', 'commented.test'])('does not let the search list answer for %s', async (host) => {
  await expect(resolve(host)).rejects.toThrow(
    refusal('VALIDATION_DNS_FAILED', /no address at the name server/),
  );
});

it('leaves a stalled lookup behind when told to', async () => {
  await expect(resolve('stalled', AbortSignal.abort())).rejects.toThrow(
    refusal('VALIDATION_DNS_FAILED', /in time/),
  );
});
