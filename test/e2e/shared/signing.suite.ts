import { createHash, randomUUID, verify, X509Certificate } from 'node:crypto';
import { utf8 } from '@rootline/codec';
import { SigningService } from '@rootline/contracts';
import { SIGNING_ALGORITHMS } from '@rootline/contracts/api';
import { toBundle, TOKEN_ALGORITHMS, verifyBundle } from '@rootline/signatures';
import { parseProofFile, parseTrust, verifyEventProof } from '@rootline/tlog';
import * as jose from 'jose';
import { describe, expect, it } from 'vitest';
import { adminOf, callGrpc, clientOf, outcomeOf } from '../../support/api.ts';
import { rootline } from './installation.ts';

const sha = (algorithm: string, data: string | Uint8Array) => createHash(algorithm).update(data).digest();
const base64 = (text: string) => Buffer.from(text).toString('base64');
const digests = { sha256: sha('sha256', 'artifact').toString('hex') };
const artifact = { name: 'app.tar', digests };
const payloads = [base64('hello')];
const admin = () => clientOf(rootline, adminOf(rootline));
const trust = () => parseTrust(utf8(rootline.read('trust.json')));
const eventOf = (proof: string) => verifyEventProof(parseProofFile(utf8(proof)), trust()).event;
const jwksOf = (account: string) => rootline.fetch(`/api/v1/signing/accounts/${account}/jwks.json`);

/** An account with a key named `main`, and a client that is its member. */
async function newTeam(name: string, key: object = {}, account: object = {}) {
  await admin().createSigningAccount({ name, ...account });
  const { key: apiKey } = await admin().createApiKey({ role: 'signer', owner: name });
  const client = clientOf(rootline, { apiKey });
  return Object.assign(client, {
    apiKey,
    main: await client.createSigningKey(name, { name: 'main', ...key }),
  });
}

it('gives a bundle that verifies offline, and again later with its attachments', async () => {
  const team = await newTeam('bundles');
  const attachments = [{ kind: 'sbom', name: "'; -- <b>.json", content: base64('x'.repeat(3_000_000)) }];
  const signed = await team.signArtifact('bundles', 'main', { ...artifact, attachments });
  const { bundle } = await team.getSignature('bundles', signed.id);
  for (const one of [signed.bundle, bundle]) {
    expect(verifyBundle(toBundle(one), { trust: trust(), digests })).toMatchObject({
      ...{ id: signed.id, algorithm: 'mldsa65-ecdsa-p256', postQuantum: true },
      attachments: [{ name: attachments[0]!.name }],
    });
  }
  const certificate = await admin().getCertificate(team.main.serial!);
  expect(certificate).toMatchObject({
    owner: 'signing:bundles',
    form: 'composite',
    proof: expect.anything(),
  });
  expect(await outcomeOf(admin().renewCertificate(team.main.serial!))).not.toBe('OK');
  expect(await outcomeOf(team.verifyBundle({ bundle: bundle!, digests, account: 'other' }))).toBe(
    'BUNDLE_SIGNER_UNEXPECTED',
  );

  const half = { kind: 'sbom', name: 'half', content: Buffer.alloc(8 * 2 ** 20 + 1).toString('base64') };
  await expect(
    team.signArtifact('bundles', 'main', { ...artifact, attachments: [half, half] }),
  ).rejects.toThrow(/16 MiB together/);
});

it('offers the algorithms that tokens have', () => {
  expect(SIGNING_ALGORITHMS).toEqual(Object.keys(TOKEN_ALGORITHMS));
});

it.each([
  ['ml-dsa-65', null],
  ['ecdsa-p256', 'sha256'],
  ['ed25519', null],
])('signs with %s what OpenSSL and jose verify', async (algorithm, hash) => {
  const team = await newTeam(algorithm, { algorithm });
  const raw = await team.signPayloads(algorithm, 'main', { payloads });
  const signature = Buffer.from(raw.signed[0]!, 'base64');
  expect(verify(hash, utf8('hello'), new X509Certificate(team.main.chain[0]!).publicKey, signature)).toBe(
    true,
  );
  expect(eventOf(raw.tlogProof).data).toMatchObject({
    id: raw.id,
    account: algorithm,
    signatures: [
      {
        messageSha256: sha('sha256', 'hello').toString('hex'),
        signatureSha256: sha('sha256', signature).toString('hex'),
      },
    ],
  });
  expect((await team.getSignature(algorithm, raw.id)).signatures).toEqual(raw.signed);

  const token = await team.signPayloads(algorithm, 'main', {
    format: 'jws',
    type: 'JWT',
    payloads: [base64('{"sub":"secret-subject"}')],
  });
  await team.rotateSigningKey(algorithm, 'main');
  const keys = jose.createLocalJWKSet((await (await jwksOf(algorithm)).json()) as any);
  expect((await jose.jwtVerify(token.signed[0]!, keys)).payload).toEqual({ sub: 'secret-subject' });
  expect(
    await team.verifyPayload(algorithm, 'main', { format: 'jws', signed: token.signed[0]! }),
  ).toMatchObject({
    version: 1,
  });
  const kept =
    JSON.stringify([await team.getSignature(algorithm, token.id), eventOf(token.tlogProof)]) +
    rootline.child.stderr;
  for (const part of token.signed[0]!.split('.').slice(1)) expect(kept).not.toContain(part);
});

it('answers a repeated request with the same signatures, across a rotation, and counts them once', async () => {
  const team = await newTeam('repeats', { algorithm: 'ecdsa-p256' });
  const once = { idempotencyKey: randomUUID() };
  const request = { payloads: [...payloads, base64('')] };
  const sign = async () => ({
    ...(await team.signPayloads('repeats', 'main', request, once)),
    tlogProof: '',
  });
  const [first, ...others] = await Promise.all([sign(), sign(), sign()]);
  await team.rotateSigningKey('repeats', 'main', { algorithm: 'ed25519' });
  expect([...others, await sign()]).toEqual([first, first, first]);
  await team.createSigningKey('repeats', { name: 'other' });
  for (const [key, other] of [
    ['main', { payloads }],
    ['main', { ...request, format: 'jws' }],
    ['other', request],
  ] as const)
    expect(await outcomeOf(team.signPayloads('repeats', key, other as any, once))).toBe(
      'IDEMPOTENCY_KEY_REUSED',
    );
  expect((await team.getSigningAccount('repeats')).usage).toMatchObject([{ signatures: 2 }]);
});

it('lets no race pass a quota, and signs nothing for a disabled account', async () => {
  const team = await newTeam('quota', { algorithm: 'ed25519' }, { monthlyQuota: 5 });
  const sign = (count: number) =>
    outcomeOf(team.signPayloads('quota', 'main', { payloads: Array(count).fill('') }));
  expect((await Promise.all([2, 2, 2, 2].map(sign))).sort()).toEqual([
    'OK',
    'OK',
    'QUOTA_SPENT',
    'QUOTA_SPENT',
  ]);
  expect([await sign(1), await sign(1)]).toEqual(['OK', 'QUOTA_SPENT']);
  const page = await team.listSignatures('quota', { limit: 2 });
  const rest = await team.listSignatures('quota', { cursor: page.nextCursor! });
  expect([...page.items, ...rest.items].map(({ count }) => count)).toEqual([1, 2, 2]);
  expect(await outcomeOf(team.listSignatures('quota', { cursor: 'x' }))).toBe('REQUEST_INVALID');

  await admin().updateSigningAccount('quota', { monthlyQuota: null, disabled: true });
  expect([
    await sign(1),
    await outcomeOf(team.rotateSigningKey('quota', 'main')),
    await outcomeOf(team.createSigningKey('quota', { name: 'b' })),
  ]).toEqual(Array(3).fill('SIGNING_ACCOUNT_DISABLED'));
  await admin().updateSigningAccount('quota', { disabled: false });
  expect([await sign(250), await sign(251)]).toEqual(['OK', 'REQUEST_INVALID']);
});

describe('a team', () => {
  it("reaches nothing of another team's", async () => {
    const [team, other] = [await newTeam('ours'), await newTeam('theirs')];
    const { id } = await other.signArtifact('theirs', 'main', artifact);
    const calls = [
      team.getSigningAccount('theirs'),
      team.createSigningKey('theirs', { name: 'mine' }),
      team.listSigningKeys('theirs'),
      team.getSigningKey('theirs', 'main'),
      team.rotateSigningKey('theirs', 'main'),
      team.signArtifact('theirs', 'main', artifact),
      team.signPayloads('theirs', 'main', { payloads }),
      team.signAsOracle('theirs', 'main', { algorithm: 'Ed25519', message: '' }),
      team.verifyPayload('theirs', 'main', { signed: 'AA==', payload: '' }),
      team.listSignatures('theirs'),
      team.getSignature('theirs', id),
    ];
    expect(new Set(await Promise.all(calls.map(outcomeOf)))).toEqual(new Set(['SIGNING_ACCOUNT_NOT_FOUND']));
    expect(await outcomeOf(team.getSignature('ours', id))).toBe('SIGNATURE_NOT_FOUND');
    expect((await team.listSigningAccounts()).items).toMatchObject([{ name: 'ours' }]);
    expect(await outcomeOf(admin().createSigningAccount({ name: 'ours' }))).toBe('SIGNING_ACCOUNT_EXISTS');

    await admin().updateSigningAccount('theirs', { members: ['key:ours'] });
    expect(await outcomeOf(team.signPayloads('theirs', 'main', { payloads }))).toBe('OK');
    expect(await outcomeOf(other.signPayloads('theirs', 'main', { payloads }))).toBe(
      'SIGNING_ACCOUNT_NOT_FOUND',
    );
  });

  it("can name no key of the CA's or the log's, and have nothing signed that looks like theirs", async () => {
    const team = await newTeam('ca');
    const sign = (key: string, given = payloads) =>
      outcomeOf(team.signPayloads('ca', key, { payloads: given }));
    expect([
      await sign('hybrid-issuing-1'),
      await sign('../ca/hybrid-issuing-1'),
      await sign('main.1'),
    ]).toEqual(['SIGNING_KEY_NOT_FOUND', 'REQUEST_INVALID', 'REQUEST_INVALID']);
    const checkpoint = await (await rootline.fetch('/log/events/checkpoint')).text();
    expect(await sign('main', [...payloads, base64(`${checkpoint.split('\n\n')[0]}\n`)])).toBe(
      'PAYLOAD_FORBIDDEN',
    );
    expect((await team.listSignatures('ca')).items).toEqual([]);
    expect(await outcomeOf(team.signAsOracle('ca', 'main', { algorithm: 'Ed25519', message: '' }))).toBe(
      'SIGNING_KEY_WRONG_PURPOSE',
    );
  });

  it('gets the same key when it asks twice, and never another in its place', async () => {
    const team = await newTeam('twice');
    expect(await team.createSigningKey('twice', { name: 'main' })).toEqual(team.main);
    for (const change of [{ algorithm: 'ed25519' }, { purpose: 'oracle' }] as const)
      expect(await outcomeOf(team.createSigningKey('twice', { name: 'main', ...change }))).toBe('KEY_EXISTS');
    expect(await outcomeOf(team.getSigningKey('twice', 'main', { version: 2 }))).toBe(
      'SIGNING_KEY_NOT_FOUND',
    );
  });

  it('has at most 50 keys', async () => {
    const team = await newTeam('many');
    const create = (at: number) =>
      outcomeOf(team.createSigningKey('many', { name: `k${at}`, purpose: 'oracle' }));
    for (let at = 2; at <= 50; at++) expect(await create(at)).toBe('OK');
    expect(await create(51)).toBe('SIGNING_LIMIT_REACHED');
  });
});

it.each([
  ['superseded', 'OK'],
  ['keyCompromise', 'BUNDLE_REVOKED'],
] as const)('ends a key that is revoked as %s; its bundle is then %s', async (reason, outcome) => {
  const name = reason.toLowerCase();
  const team = await newTeam(name);
  const { bundle } = await team.signArtifact(name, 'main', artifact);
  const { signed } = await team.signPayloads(name, 'main', { format: 'cose', payloads });
  await admin().revokeCertificate(team.main.serial!, { reason });
  expect(await outcomeOf(team.verifyBundle({ bundle, digests }))).toBe(outcome);
  expect(await outcomeOf(team.signPayloads(name, 'main', { payloads }))).toBe('SIGNING_KEY_REVOKED');
  expect(await outcomeOf(team.verifyPayload(name, 'main', { format: 'cose', signed: signed[0]! }))).toBe(
    'SIGNING_KEY_REVOKED',
  );
  const { kid } = await team.rotateSigningKey(name, 'main');
  expect(await (await jwksOf(name)).json()).toMatchObject({ keys: [{ kid }] });
  expect((await team.signPayloads(name, 'main', { payloads })).version).toBe(2);
});

it('serves the oracle protocol with keys that serve nothing else', async () => {
  const team = await newTeam('oracles', { purpose: 'oracle' });
  const digest = sha('sha256', 'tbs').toString('base64');
  const { signature } = await team.signAsOracle('oracles', 'main', { digest, hash: 'SHA-256' });
  expect(verify('sha256', utf8('tbs'), team.main.publicKey, Buffer.from(signature, 'base64'))).toBe(true);
  expect((await team.listSignatures('oracles')).items).toMatchObject([{ format: 'oracle' }]);

  const { publicKey, chain } = await team.createSigningKey('oracles', {
    name: 'pq',
    purpose: 'oracle',
    algorithm: 'ml-dsa-65',
  });
  const request = { message: base64('tbs'), algorithm: 'ML-DSA-65', context: base64('label') } as const;
  const answer = Buffer.from((await team.signAsOracle('oracles', 'pq', request)).signature, 'base64');
  expect([
    chain,
    verify(null, utf8('tbs'), { key: publicKey, context: utf8('label') } as any, answer),
  ]).toEqual([[], true]);

  const refused = [
    team.signAsOracle('oracles', 'main', { digest, hash: 'SHA-384' }),
    team.signAsOracle('oracles', 'main', request),
    team.signAsOracle('oracles', 'pq', { digest, hash: 'SHA-256' }),
    team.signAsOracle('oracles', 'pq', { ...request, algorithm: 'ML-DSA-44' }),
    team.createSigningKey('oracles', { name: 'both', purpose: 'oracle', algorithm: 'mldsa65-ecdsa-p256' }),
    team.signPayloads('oracles', 'main', { payloads }),
    team.signArtifact('oracles', 'main', artifact),
    team.rotateSigningKey('oracles', 'main'),
  ];
  expect(await Promise.all(refused.map(outcomeOf))).toEqual([
    ...Array(5).fill('REQUEST_INVALID'),
    ...Array(3).fill('SIGNING_KEY_WRONG_PURPOSE'),
  ]);
  expect((await jwksOf('oracles')).status).toBe(404);
});

it('serves the same over gRPC', async () => {
  const team = await newTeam('over-grpc');
  const call = (method: keyof typeof SigningService.method, request: object) =>
    callGrpc(rootline, team, SigningService.method[method], {
      account: 'over-grpc',
      key: 'main',
      ...request,
    });
  const { record, bundle } = await call('signArtifact', {
    ...artifact,
    attachments: [{ kind: 'sbom', name: 's', content: new Uint8Array(100_000) }],
  });
  expect(await call('verifyBundle', { bundle, digests })).toMatchObject({
    record: { id: record.id },
    postQuantum: true,
  });
  expect(await outcomeOf(call('verifyBundle', { bundle: '{', digests }))).toBe('BUNDLE_MALFORMED');
  expect((await call('listSignatures', { artifactDigest: `sha256:${digests.sha256}` })).items).toEqual([
    record,
  ]);
  expect(
    toBundle(JSON.parse((await call('getSignature', record)).bundle)).attachments[0]!.content,
  ).toHaveLength(100_000);
  expect((await call('getPublicKey', {})).chain).toEqual(team.main.chain);

  for (const format of ['raw', 'jws', 'cose']) {
    const given = [utf8('one'), new Uint8Array()];
    const { signed } = await call('signPayloads', { format, payloads: given });
    for (const [at, payload] of given.entries()) {
      const request = { format, signed: signed[at], ...(format === 'raw' && { payload }) };
      expect([...(await call('verifyPayload', request)).payload]).toEqual([...payload]);
    }
  }
  expect(await outcomeOf(call('verifyPayload', { signed: new Uint8Array(9), payload: utf8('one') }))).toBe(
    'SIGNATURE_INVALID',
  );
});
