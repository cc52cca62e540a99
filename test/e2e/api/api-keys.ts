import { statSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { callGrpc, clientOf, outcomeOf } from '../../support/api.ts';
import { admin, rootline, RPC, SCOPE } from './site.ts';

describe('API keys', () => {
  it('begin with one that only its owner can read', async () => {
    expect(rootline.read('admin.key')).toMatch(/^rlk_\w+\n$/);
    expect(statSync(rootline.path('admin.key')).mode & 0o777).toBe(0o600);
    expect(await admin.whoami()).toMatchObject({ role: 'admin', owner: 'key:admin' });
  });

  it('are shown once, never logged, and revoked at once', async () => {
    const { id, key } = await admin.createApiKey({ role: 'auditor', owner: 'brief' });
    const client = clientOf(rootline, { apiKey: key });
    expect((await client.whoami()).actor).toBe(`key:brief/${id}`);
    expect(await outcomeOf(admin.revokeApiKey(key))).toBe('API_KEY_NOT_FOUND');
    expect((await admin.revokeApiKey(id)).status).toBe('revoked');
    expect(await outcomeOf(client.whoami())).toBe('API_KEY_REVOKED');
    expect(await outcomeOf(callGrpc(rootline, { apiKey: key }, RPC.searchCertificates, {}))).toBe(
      'API_KEY_REVOKED',
    );

    const { items } = await admin.listApiKeys();
    const { nextCursor } = await admin.listApiKeys({ limit: 1 });
    expect((await admin.listApiKeys({ cursor: nextCursor! })).items).toEqual(items.slice(1));
    expect(JSON.stringify(items) + rootline.child.stderr).not.toContain(key.slice(-64));
  });

  it.each([
    ['an issuer without names', { names: undefined }, 'REQUEST_INVALID'],
    ['an auditor with a scope', { role: 'auditor' }, 'REQUEST_INVALID'],
    ['an owner of another kind', { owner: 'acme:1' }, 'REQUEST_INVALID'],
    ['too long a life', { lifetime: '3y' }, 'REQUEST_INVALID'],
    ['an unknown profile', { profiles: ['internal'] }, 'PROFILE_UNKNOWN'],
    ['a bad pattern', { names: { dns: ['a*.test'] } }, 'NAME_INVALID'],
  ])('are refused for %s', async (_, change: object, code) => {
    expect(await outcomeOf(admin.createApiKey({ role: 'issuer', owner: 'a', ...SCOPE, ...change }))).toBe(
      code,
    );
  });
});
