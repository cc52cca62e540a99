import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { expectProblem } from '../../../support/acme-checks.ts';
import { makeCsr } from '../../../support/csr.ts';
import { client } from './site.ts';

const NAMES = ['a.localhost'];

describe('damaged bytes', () => {
  const damage = fc.record({
    at: fc.noBias(fc.nat()),
    flip: fc.integer({ min: 1, max: 255 }),
    cut: fc.boolean(),
  });
  function damaged(original: Uint8Array, { at, flip, cut }: { at: number; flip: number; cut: boolean }) {
    const bytes = Buffer.from(original);
    const position = at % bytes.length;
    bytes[position]! ^= flip;
    return cut && flip % 2 ? bytes.subarray(0, position) : bytes;
  }

  it('in a JWS are refused as the fault of the client', async () => {
    const member = fc.constantFrom('protected', 'payload', 'signature');
    const { newAccount } = client.directory;
    const property = fc.asyncProperty(member, fc.boolean(), damage, async (name, byKey, how) => {
      const url = byKey ? newAccount : client.kid!;
      const jws = await client.sign(url, {}, byKey ? { kid: undefined, jwk: client.jwk } : {});
      const spoiled = damaged(Buffer.from(jws[name]!, 'base64url'), {
        ...how,
        cut: how.cut && name !== 'signature',
      });
      const { status, body } = await client.send(url, { ...jws, [name]: spoiled.toString('base64url') });
      expect(`${status} ${body.type}`).toMatch(/^40[01] urn:ietf:params:acme:error:/);
    });
    await fc.assert(property, { numRuns: 300 });
  });

  it('in a CSR are badCSR', async () => {
    const [order, csr] = [await client.readyOrder(NAMES), await makeCsr(NAMES)];
    const property = fc.asyncProperty(damage, async (how) => {
      expectProblem(await client.finalize(order, damaged(csr, how)), '400 badCSR CSR_REFUSED');
    });
    await fc.assert(property, { numRuns: 300 });
    expectProblem(await client.post(order.finalize, { csr: '-----BEGIN =' }), '400 badCSR CSR_REFUSED');
    expect((await client.finalize(order, csr)).body.status).toBe('valid');
  });
});
