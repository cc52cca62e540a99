import type { Workload } from '@rootline/contracts';
import { loadConfig } from '@rootline/platform';
import { expect, it } from 'vitest';
import { Identities } from './identities.ts';
import { Peers } from './peers.ts';

const ADDRESS = '127.0.0.1:1';
const open = (hosted: Workload[], flags: Record<string, string>) =>
  Peers.open(hosted, loadConfig({ flags }).config, new Identities());

it.each<[Workload[], Record<string, string>, string]>([
  [['acme'], {}, 'ROOTLINE_CA_ADDRESSES'],
  [['signing'], { transparencyLogAddresses: ADDRESS }, 'ROOTLINE_CA_ADDRESSES'],
  [['ca'], { transparencyLogAddresses: ADDRESS }, 'ROOTLINE_SIGNING_ADDRESSES'],
  [['ca', 'signing'], {}, 'ROOTLINE_TRANSPARENCY_LOG_ADDRESSES'],
])('refuses to run %j with %j, and names %s', async (hosted, flags, variable) => {
  await expect(open(hosted, flags)).rejects.toMatchObject({
    code: 'SETTING_INVALID',
    message: expect.stringContaining(variable),
  });
});

it('asks for no address that the process has no use for', async () => {
  using peers = await open(['acme'], { caAddresses: ADDRESS, enrollmentAddresses: ADDRESS });
  expect(peers.addressesOf('signing')).toEqual([]);
});
