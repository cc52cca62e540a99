import { afterAll, beforeAll, expect, it } from 'vitest';
import { runCampaign } from './campaign.ts';
import { violationsOf } from './checker/check.ts';
import { type Evidence, inspect } from './checker/inspect.ts';
import { PLANTS } from './checker/plants.ts';
import { checkWith } from './checker/tests.ts';
import { EMBEDDED_FAULTS } from './kinds/index.ts';
import { Ledger } from './load/ledger.ts';
import { Embedded } from './targets/embedded.ts';

const target = new Embedded();
let evidence: Evidence;
// Each wait inside has a deadline of its own.
beforeAll(async () => void (evidence = await runCampaign('embedded', target, EMBEDDED_FAULTS)), 0);
afterAll(() => target[Symbol.asyncDispose]());

checkWith(PLANTS, () => evidence);

it('finds a certificate and a revocation that the database itself has lost', async () => {
  const revocation = evidence.ledger.revocations[0]!;
  const ledger = new Ledger();
  ledger.revocations.push(revocation);
  ledger.certificates.push(
    ...evidence.ledger.certificates
      .filter(({ serial, place }) => place && !evidence.crl.has(serial))
      .slice(0, 2),
  );
  const lost = ledger.certificates[0]!.serial;
  await target.query('DELETE FROM ca.certificates WHERE serial = $1', [lost]);
  await target.query(
    'UPDATE ca.certificates SET revoked_at = NULL, revocation_reason = NULL WHERE serial = $1',
    [revocation.serial],
  );
  await target.query('UPDATE ca.crls SET revision = revision + 1');

  const found = await inspect(target, ledger);
  expect(violationsOf('every certificate that a client received is stored', found)).toEqual([
    `${lost} is not stored`,
  ]);
  expect(violationsOf('every acknowledged revocation stands', found)).toEqual(
    ['the API', 'the CRL', 'OCSP'].map(
      (where) => `${where} does not give ${revocation.serial} as revoked for ${revocation.reason}`,
    ),
  );
});
