import { loadConfig } from '@rootline/platform';
import { expect, it } from 'vitest';
import { assertKeyPolicy } from './policy.ts';

const MODEL = 'cb69481e-8ff7-4039-93ec-0a2729a154a8';
const good = {
  type: 'basic',
  claims: { aaguid: MODEL },
  attachment: 'cross-platform',
} as any;

it.each([
  [{}, { type: 'none' }],
  [{ conveyance: 'indirect' }, { type: 'self' }],
  [{ conveyance: 'enterprise' }, { type: 'anonca' }],
  [{ conveyance: 'none' }, { type: 'unknown' }],
  [{ types: ['basic'] }, { type: 'attca' }],
  [{ aaguids: [MODEL.toUpperCase()] }, { claims: { aaguid: MODEL.replace('c', 'd') } }],
  [
    { aaguids: [MODEL], conveyance: 'none' },
    { type: 'self', claims: {} },
  ],
  [{ aaguids: [MODEL] }, { aaguid: MODEL, claims: {} }],
  [{ attachment: 'cross-platform' }, { attachment: 'platform' }],
  [{ attachment: 'cross-platform' }, { attachment: undefined }],
])('under %j refuses a key with %j', (settings, change) => {
  const policy = loadConfig({ flags: { deviceSecurityKeys: JSON.stringify(settings) } }).config
    .deviceSecurityKeys;
  assertKeyPolicy(policy, good);
  expect(() => assertKeyPolicy(policy, { ...good, ...change })).toThrow(
    expect.objectContaining({ code: 'SECURITY_KEY_REFUSED' }),
  );
});
