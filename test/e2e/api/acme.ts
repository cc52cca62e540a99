import { describe, expect, it } from 'vitest';
import { AcmeClient } from '../../support/acme-client.ts';
import { newRequest } from '../../support/api.ts';
import { deviceOrder } from '../../support/device-order.ts';
import { admin, rootline, SCOPE } from './site.ts';

describe('ACME', () => {
  it('has external keys, whose secret is shown once', async () => {
    const { secret, ...key } = await admin.createExternalKey({ owner: 'web', ...SCOPE });
    expect(secret).toMatch(/^[\w-]{43}$/);
    expect(key).toMatchObject({ owner: 'eab:web', status: 'valid', accounts: 0, maxAccounts: 1, ...SCOPE });
    expect((await admin.listExternalKeys()).items).toContainEqual(key);
    expect((await admin.revokeExternalKey(key.id)).status).toBe('revoked');
    expect(rootline.child.stderr).not.toContain(secret);
  });

  it('moves the owners of certificates that it issued, and no others', async () => {
    const subscriber = await AcmeClient.register(rootline);
    await subscriber.issue(['moved.localhost']);
    await admin.issueCertificate({ csr: (await newRequest(['moved.localhost'])).csr });
    expect(await admin.scheduleRenewal({ name: 'moved.localhost', moveTo: 'ml-dsa' })).toMatchObject({
      certificates: 1,
      owners: 1,
      outsideAcme: 1,
    });
    const owner = `acme:${subscriber.kid!.split('/').at(-1)}`;
    expect((await admin.listProfileMoves()).items).toEqual([{ owner, from: 'hybrid', to: 'ml-dsa' }]);
    expect(await admin.undoProfileMoves({ owner, to: 'classic' })).toEqual({ undone: 0 });
    expect(await admin.undoProfileMoves({ to: 'ml-dsa' })).toEqual({ undone: 1 });
    expect((await subscriber.order(['moved.localhost'])).profile).toBe('hybrid');
  });
});

it('lists ACME accounts and failed challenges, the latest first and without tickets', async () => {
  const [older, newer] = [await AcmeClient.register(rootline, 'EdDSA'), await AcmeClient.register(rootline)];
  const idOf = ({ kid }: AcmeClient) => kid!.split('/').at(-1);
  const first = await admin.listAcmeAccounts({ limit: 1 });
  expect([
    ...first.items,
    ...(await admin.listAcmeAccounts({ limit: 1, cursor: first.nextCursor! })).items,
  ]).toMatchObject([
    { id: idOf(newer), keyType: 'P-256' },
    { id: idOf(older), keyType: 'Ed25519' },
  ]);
  await newer.validate((await newer.challengeOf((await newer.order(['localhost'])).authorizations[0])).url);
  await (await deviceOrder(newer, 'rlt_secret')).post({});
  expect((await admin.listAcmeFailures({ limit: 2 })).items).toMatchObject([
    { identifier: { value: 'rlt_...' }, challengeType: 'device-attest-01' },
    { identifier: { value: 'localhost' }, accountId: idOf(newer), code: 'VALIDATION_RESPONSE_WRONG' },
  ]);
});
