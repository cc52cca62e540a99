import { generateKey } from '@rootline/hybrid';
import { migrate } from '@rootline/store';
import { startTestDatabase } from '@rootline/store/testing';
import { createRequest } from '@rootline/x509';
import { expect, it } from 'vitest';
import { issuingOperations } from '../certificates/issuing.ts';
import { keyOperations } from '../keys/operations.ts';
import { passkeyOperations } from './passkeys.ts';
import { ConsoleSecrets } from './secrets.ts';
import { userOperations } from './users.ts';

const NOW = new Date('2030-01-01T00:00:00Z');
const after = (minutes: number) => new Date(NOW.getTime() + minutes * 60_000);

it('ends a link after 10 minutes and a session after 8 hours, and then forgets them', async () => {
  await using postgres = await startTestDatabase();
  const { database } = postgres;
  await migrate(database, 'ca', [
    { component: 'ca', directory: new URL('../../../prisma/migrations/', import.meta.url) },
  ]);
  await database.query(`INSERT INTO ca.console_users (id, name, role) VALUES ('u', 'ann', 'admin')`);
  const secrets = new ConsoleSecrets(database);
  for (const [kind, minutes] of [
    ['link', 10],
    ['session', 480],
  ] as const) {
    const secret = await secrets.create(kind, NOW, { userId: 'u' });
    await secrets.purge(after(minutes - 1));
    expect([
      await secrets.find(kind, secret, after(minutes - 1)),
      await secrets.take(kind, secret, after(minutes)),
    ]).toEqual([{ userId: 'u', createdAt: NOW }, undefined]);
    await secrets.purge(after(minutes));
    expect(await secrets.find(kind, secret, NOW)).toBeUndefined();
  }
});

it.each(['beginPasskey', 'createConsoleLink', 'createApiKey'])(
  'refuses %s to a session of over 10 minutes',
  async (name) => {
    const reached = () => Promise.reject(new Error('reached the database'));
    const database = { query: reached, transaction: (work: any) => work({ query: reached }) };
    const authority = { context: { database } } as any;
    const operations: any = {
      ...passkeyOperations(authority),
      ...userOperations(authority.context),
      ...keyOperations(authority, { create: reached } as any),
    };
    const call = (now: Date) =>
      operations[name]({ principal: { session: { startedAt: NOW } }, input: { owner: 'a' }, now });
    await expect(call(after(10))).rejects.toThrow('reached the database');
    await expect(call(after(11))).rejects.toMatchObject({ code: 'SIGN_IN_TOO_OLD' });
  },
);

it('refuses such a session a certificate that a rule would give a role', async () => {
  const context = { config: { apiCertificateRules: { staff: { when: { profile: 'staff' } } } } };
  const issuers = { active: () => Promise.reject(new Error('reached the issuer')) };
  const { issueCertificate } = issuingOperations({
    context,
    issuers,
    profiles: { named: (name: string) => ({ name }) },
  } as any);
  const request = await createRequest({
    signer: await generateKey('ecdsa-p256'),
    names: [{ type: 'dns', value: 'a.test' }],
  });
  const principal = { role: 'admin', session: { startedAt: NOW } };
  const call = (profile: string) =>
    issueCertificate({ principal, input: { profile, csr: request.toBase64() }, now: after(11) } as any);
  await expect(call('hybrid')).rejects.toThrow('reached the issuer');
  await expect(call('staff')).rejects.toMatchObject({ code: 'SIGN_IN_TOO_OLD' });
});
