import { Database } from '@rootline/store';
import { findEmbeddedPostgres } from '@rootline/store/embedded';
import { expect, it } from 'vitest';
import { outcomeOf } from '../../support/api.ts';
import { admin, rootline } from './site.ts';

it('recovers only after a restore, and takes a body as large as a full CRL', async () => {
  expect(await admin.listRestores({})).toEqual({ items: [] });
  expect(await outcomeOf(admin.recover({}))).toBe('NOT_RESTORED');
  const database = await Database.connect((await findEmbeddedPostgres(rootline.path('postgres')))!);
  await database.query('INSERT INTO ca.restores VALUES (now(), now())').finally(() => database.close());

  expect((await admin.listRestores({})).items).toHaveLength(1);
  expect(await admin.recover({})).toEqual({
    certificates: 0,
    revocations: 0,
    withoutCertificate: 0,
    skipped: [],
  });
  expect(await outcomeOf(admin.recover({ crls: [Buffer.alloc(900_000).toString('base64')] }))).toBe(
    'CRL_MALFORMED',
  );
});
