import { expect, it } from 'vitest';
import { admin } from './site.ts';

it('serves a signing account from its creation to a verified bundle', async () => {
  const { createdAt } = await admin.createSigningAccount({ name: 'walk' });
  const account = await admin.updateSigningAccount('walk', { monthlyQuota: 3 });
  expect(account).toMatchObject({ members: ['key:walk'], monthlyQuota: 3, createdAt });
  expect((await admin.listSigningAccounts()).items).toEqual([account]);
  const first = await admin.createSigningKey('walk', { name: 'release' });
  const second = await admin.rotateSigningKey('walk', 'release');
  expect((await admin.listSigningKeys('walk')).items).toEqual([second]);
  expect(await admin.getSigningKey('walk', 'release', { version: 1 })).toEqual({
    ...first,
    latestVersion: 2,
  });

  const digests = { sha256: '0f'.repeat(32) };
  const { bundle, ...record } = await admin.signArtifact('walk', 'release', { name: 'app.tar', digests });
  expect(await admin.verifyBundle({ bundle, digests })).toMatchObject({
    id: record.id,
    version: 2,
    postQuantum: true,
  });
  expect((await admin.listSignatures('walk')).items).toEqual([record]);
  expect(await admin.getSignature('walk', record.id)).toMatchObject(record);
  const { signed } = await admin.signPayloads('walk', 'release', { format: 'jws', payloads: ['aGk='] });
  expect(await admin.verifyPayload('walk', 'release', { format: 'jws', signed: signed[0]! })).toEqual({
    version: 2,
    payload: 'aGk=',
  });
  await admin.createSigningKey('walk', { name: 'nanoca', purpose: 'oracle' });
  await admin.signAsOracle('walk', 'nanoca', {
    hash: 'SHA-256',
    digest: Buffer.alloc(32).toString('base64'),
  });
  expect((await admin.getSigningAccount('walk')).usage).toMatchObject([{ signatures: 3 }]);
});
