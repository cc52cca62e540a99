import { SoftwareAuthenticator } from '@rootline/attestation/testing';
import { raceBehind } from '@rootline/store/testing';
import { expect, it } from 'vitest';
import { openEnrollment } from '../../test/registrar.ts';
import { securityKeyOperations } from './operations.ts';

const { database, start } = await openEnrollment();

it('passes only one of a key and its clone with the same count, also at once', async () => {
  const { registrar, context } = await start({ deviceSecurityKeys: { conveyance: 'none' } });
  const call = (name: string, input: object, id?: string) =>
    (securityKeyOperations(registrar) as any)[name]({
      principal: { actor: 'tester' },
      input,
      id,
      now: new Date(),
    });
  const askedBy = ({ options }: any) => ({
    rpId: 'localhost',
    origin: context.publicUrl,
    challenge: Buffer.from(options.challenge, 'base64url'),
  });
  const key = await SoftwareAuthenticator.create();
  const registration = await key.register(askedBy(await call('beginKeyRegistration', { name: 'Key' })));
  const { id } = await call('registerSecurityKey', { response: registration });

  const checks = [];
  while (checks.length < 2) {
    key.counter = 0;
    const response = await key.assert(askedBy(await call('beginKeyAssertion', {}, id)));
    checks.push(() => call('verifyKeyAssertion', { response }, id));
  }
  const outcomes: any[] = await raceBehind(
    database,
    'SELECT FROM enrollment.security_keys FOR UPDATE',
    checks,
  );
  expect(outcomes.map(({ reason }) => reason?.code ?? 'OK').sort()).toEqual([
    'ATTESTATION_COUNTER_REGRESSED',
    'OK',
  ]);
});
