// One statement from its bytes to its result, against the bare signature checks that it needs.
import crypto from 'node:crypto';
import { syncBuiltinESMExports } from 'node:module';
import { parseArgs } from 'node:util';
import { readRegistration, verifyDeviceAttestation, verifyRegistration } from '@rootline/attestation';
import { SoftwareTpm, testDiceDevice, testVendor } from '@rootline/attestation/testing';
import { generateKey } from '@rootline/hybrid';
import { trustIn, REGISTRATIONS } from '../../vectors/attestation-cases.ts';

const TARGET_MS = 5;
const { quick } = parseArgs({ options: { quick: { type: 'boolean' } } }).values;
const ROUNDS = quick ? 3 : 300;

/** The arguments of each signature check that `run` makes, with their keys already imported. */
async function signatureChecksOf(run: () => unknown) {
  const { verify } = crypto;
  const calls: Parameters<typeof verify>[] = [];
  crypto.verify = ((...call: Parameters<typeof verify>) => (
    calls.push(call),
    verify(...call)
  )) as typeof verify;
  syncBuiltinESMExports();
  await run();
  crypto.verify = verify;
  syncBuiltinESMExports();
  return calls;
}

const median = (times: number[]) => times.toSorted((a, b) => a - b)[times.length >> 1]!;

async function measure(label: string, run: () => unknown) {
  const checks = await signatureChecksOf(run);
  const [ours, bare]: [number[], number[]] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    const start = performance.now();
    await run();
    const middle = performance.now();
    for (const check of checks) crypto.verify(...check);
    ours.push(middle - start);
    bare.push(performance.now() - middle);
  }
  const [ms, bareMs] = [median(ours), median(bare)];
  console.log(
    `| ${label} | ${ms.toFixed(2)} | ${checks.length} | ${bareMs.toFixed(2)} | ${(ms / bareMs).toFixed(1)} |`,
  );
  return ms;
}

console.log(
  '| Statement | Median, ms | Signatures | Bare checks, ms | Ratio |\n| --- | --- | --- | --- | --- |',
);
const times: number[] = [];
for (const { id, json, expectation, roots, at, expected, assertion } of REGISTRATIONS) {
  if (expected.result !== 'valid' || expected.type === 'none' || assertion) continue;
  const trust = trustIn(roots);
  times.push(
    await measure(`real: ${id}`, () => verifyRegistration(readRegistration(json), expectation, trust, at)),
  );
}

const [vendor, key, tpm] = await Promise.all([
  testVendor(),
  generateKey('ecdsa-p256'),
  SoftwareTpm.create({ ak: 'rsa' }),
]);
const challenge = { token: 'token', keyAuthorization: 'token.thumbprint' };
const subject = { key, challenge, serial: '15732500' };
const built = {
  apple: await vendor.apple(subject),
  step: await vendor.step(subject),
  'android-key': await vendor.androidKey(subject),
  tpm: await tpm.attest(key.publicKey, challenge.keyAuthorization, await tpm.certifyAk(vendor.ca)),
  'dice, ML-DSA-65': await (
    await testDiceDevice()
  ).attest(await generateKey('ml-dsa-65'), challenge.keyAuthorization),
};
const trust = trustIn([vendor.root]);
for (const [name, attObj] of Object.entries(built))
  times.push(
    await measure(`built: ${name}`, () => verifyDeviceAttestation(attObj, challenge, trust, new Date())),
  );

const slowest = Math.max(...times);
console.log(
  `\nThe slowest takes ${slowest.toFixed(2)} ms; the target of ${TARGET_MS} ms is ${slowest < TARGET_MS ? 'met' : 'missed'}.`,
);
