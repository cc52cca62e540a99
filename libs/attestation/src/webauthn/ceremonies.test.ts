import {
  concatBytes,
  constructedTag,
  fromHex,
  readCbor,
  toBase64,
  utf8,
  writeBoolean,
  writeElement,
  writeOctetString,
  writeSequence,
} from '@rootline/codec';
import { encodeCbor } from '@rootline/codec/cbor';
import { readSpki, sha256, type Signer } from '@rootline/crypto';
import { generateKey } from '@rootline/hybrid';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decode, NOW, otherKey, refusal, stranger, trust, vendor } from '../../test/fixtures.ts';
import { KEY_DESCRIPTION } from '../android/key-description.ts';
import { APPLE_OIDS } from '../formats/apple.ts';
import { FIDO_OIDS } from '../formats/packed.ts';
import {
  challengeOf,
  readAssertion,
  readRegistration,
  verifyAssertion,
  verifyRegistration,
} from '../index.ts';
import { COSE_ALGORITHMS } from './credential-key.ts';
import type { RegistrationRequest } from '../testing/authenticator.ts';
import { PACKED_SUBJECT, SoftwareAuthenticator, SoftwareTpm } from '../testing/index.ts';
import { writeKeyDescription } from '../testing/vendor.ts';

const request = { rpId: 'example.org', origin: 'https://example.org', challenge: utf8('challenge') };
const expected = { ...request, origins: [request.origin] };
const [authenticator, tpm] = await Promise.all([SoftwareAuthenticator.create(), SoftwareTpm.create()]);
const register = async (change: Partial<RegistrationRequest> = {}, more = {}, by = authenticator) =>
  verifyRegistration(
    readRegistration(await by.register({ ...request, ...change })),
    { ...expected, ...more },
    { ...trust, intermediates: vendor.ca.chain },
    NOW,
  );
const stating = (fmt: string, attStmt: unknown) => ({ attestation: async () => ({ fmt, attStmt }) });
const packedWith = (certificate: object) => ({ attestation: vendor.ca, certificate });
const anyRefusal = { code: expect.stringMatching(/^ATTESTATION_/) };

/** Statements about `key` that are right in every other way. */
const ABOUT: Record<string, (key: Signer, signed: Uint8Array) => Promise<unknown>> = {
  async apple(key, signed) {
    const nonce = writeSequence(writeElement(constructedTag(1), writeOctetString(sha256(signed))));
    return {
      x5c: await vendor.ca.x5c(key.publicKey.spki, { extensions: { [APPLE_OIDS.webAuthnNonce]: nonce } }),
    };
  },
  async 'android-key'(key, signed) {
    const extensions = { [KEY_DESCRIPTION]: writeKeyDescription(signed.subarray(-32)) };
    return {
      alg: -7,
      sig: await key.sign(signed),
      x5c: await vendor.ca.x5c(key.publicKey.spki, { extensions }),
    };
  },
  async tpm(key, signed) {
    const { public: pubArea, certInfo, signature: sig } = await tpm.certify(key.publicKey, sha256(signed));
    return { ver: '2.0', alg: -7, sig, certInfo, pubArea, x5c: await tpm.certifyAk(vendor.ca) };
  },
};

const NO_AAGUID = '00000000-0000-0000-0000-000000000000';
const u2fLeaf = await vendor.ca.issue(otherKey.publicKey.spki);
const u2fWith =
  (der = u2fLeaf.der) =>
  async (signed: Uint8Array) => {
    const { credentialId, key } = authenticator;
    const hashes = [signed.subarray(0, 32), signed.subarray(-32)];
    const message = concatBytes(Uint8Array.of(0), ...hashes, credentialId, readSpki(key.publicKey.spki).key);
    return { fmt: 'fido-u2f', attStmt: { sig: await otherKey.sign(message), x5c: [der] } };
  };

/** The same CBOR, with the length of every map and array left open. */
function opened(bytes: Uint8Array): Uint8Array {
  const { type, children } = readCbor(bytes);
  if (type !== 'map' && type !== 'array') return bytes;
  const head = Uint8Array.of(type === 'map' ? 0xbf : 0x9f);
  return concatBytes(head, ...children.map(({ raw }) => opened(raw)), Uint8Array.of(0xff));
}

describe('a registration', async () => {
  it('vouches for the AAGUID only under an anchor', async () => {
    const { aaguid, credentialId, key } = authenticator;
    expect(await register({ attestation: vendor.ca, attachment: 'platform' })).toMatchObject({
      ...{ fmt: 'packed', type: 'basic', aaguid, credentialId, attachment: 'platform', userVerified: true },
      claims: { aaguid },
      key: { spki: key.publicKey.spki },
    });
    for (const [change, type] of [
      [{}, 'none'],
      [{ attestation: 'self' }, 'self'],
      [stating('android-safetynet', 7), 'unknown'],
    ] as const) {
      const result = await register(change);
      expect([result.type, result.claims, result.chain]).toEqual([type, {}, []]);
    }
  });

  it.each(Object.keys(ABOUT))('of the format %s must attest the credential itself', async (fmt) => {
    const about = (key: Signer) =>
      register({ attestation: async (signed) => ({ fmt, attStmt: await ABOUT[fmt]!(key, signed) }) });
    expect((await about(authenticator.key)).chain).toHaveLength(3);
    await expect(about(otherKey)).rejects.toThrow(refusal('KEY_MISMATCH'));
  });

  it.each([
    ['apple', authenticator.aaguid],
    ['android-key', undefined],
    ['tpm', undefined],
  ])('of the format %s claims the AAGUID %s', async (fmt, aaguid) => {
    const attestation = async (signed: Uint8Array) => ({
      fmt,
      attStmt: await ABOUT[fmt]!(authenticator.key, signed),
    });
    expect((await register({ attestation })).claims.aaguid).toBe(aaguid);
  });

  it("takes a TPM's AAGUID from its certificate", async () => {
    const certifying = async (aaguid: string) => {
      const extensions = { [FIDO_OIDS.aaguid]: writeOctetString(fromHex(aaguid.replaceAll('-', ''))) };
      const x5c = await tpm.certifyAk(vendor.ca, [], { extensions });
      return register({
        attestation: async (signed) => ({
          fmt: 'tpm',
          attStmt: { ...((await ABOUT.tpm!(authenticator.key, signed)) as object), x5c },
        }),
      });
    };
    expect((await certifying(authenticator.aaguid)).claims.aaguid).toBe(authenticator.aaguid);
    await expect(certifying(NO_AAGUID)).rejects.toThrow(refusal('CERTIFICATE_UNFIT', /AAGUID/));
  });

  it("takes a U2F certificate that miscounts its signature's bits, but no other signature", async () => {
    const { der, signature } = u2fLeaf;
    const miscounted = der.with(-signature.length - 1, 3);
    expect((await register({ attestation: u2fWith(miscounted) })).chain[0]?.der).toEqual(der);
    await expect(register({ attestation: u2fWith(miscounted.with(-1, der.at(-1)! ^ 8)) })).rejects.toThrow(
      refusal('UNTRUSTED', /signature/),
    );
  });

  it('believes nothing that U2F does not sign, even inside a compound statement', async () => {
    const beside = (attestation: RegistrationRequest['attestation']) => async (signed: Uint8Array) => ({
      fmt: 'compound',
      attStmt: [await u2fWith()(signed), await authenticator.statement({ attestation }, signed)],
    });
    const { aaguid } = authenticator;
    for (const [attestation, stated] of [
      [u2fWith(), aaguid],
      [beside('none'), NO_AAGUID],
      [beside('self'), NO_AAGUID],
    ] as const) {
      const result = await register({ attestation });
      expect(result).toMatchObject({ type: 'basic', aaguid: stated, userVerified: false });
      expect(result.claims).not.toHaveProperty('aaguid');
      await expect(register({ attestation }, { requireUserVerification: true })).rejects.toThrow(
        refusal('USER_UNVERIFIED', /U2F/),
      );
    }
    expect(await register({ attestation: beside(vendor.ca) })).toMatchObject({
      ...{ fmt: 'compound', aaguid, userVerified: true },
      claims: { aaguid },
    });
  });

  const sig = new Uint8Array(64);
  const ed25519Leaf = await vendor.ca.issue((await generateKey('ed25519')).publicKey.spki);
  it.each<[string, Partial<RegistrationRequest>, string, RegExp]>([
    ['another challenge', { challenge: utf8('old') }, 'CHALLENGE_MISMATCH', /./],
    ['another origin', { origin: 'https://example.org.test' }, 'ORIGIN_MISMATCH', /origin/],
    ['another relying party', { rpId: 'org' }, 'ORIGIN_MISMATCH', /relying party/],
    ['a frame', { clientData: { crossOrigin: true } }, 'ORIGIN_MISMATCH', /frame/],
    ['a top origin alone', { clientData: { topOrigin: 'https://a.test' } }, 'ORIGIN_MISMATCH', /a.test/],
    ['no origin', { clientData: { origin: undefined } }, 'MALFORMED', /needs a type/],
    ['crossOrigin as text', { clientData: { crossOrigin: 'true' } }, 'MALFORMED', /wrong type/],
    ['the type of an assertion', { clientData: { type: 'webauthn.get' } }, 'MALFORMED', /webauthn.create/],
    ['no user', { flags: 0x04 }, 'USER_UNVERIFIED', /present/],
    ['a backup that cannot be', { flags: 0x11 }, 'MALFORMED', /backed up/],
    ['extensions that are not there', { flags: 0x81 }, 'MALFORMED', /cut short/],
    ['an unknown root', { attestation: stranger.ca }, 'UNTRUSTED', /packed/],
    [
      'another AAGUID',
      packedWith({ extensions: { [FIDO_OIDS.aaguid]: writeOctetString(new Uint8Array(16)) } }),
      'CERTIFICATE_UNFIT',
      /AAGUID/,
    ],
    ['a critical AAGUID', packedWith({ critical: [FIDO_OIDS.aaguid] }), 'UNTRUSTED', /critical/],
    [
      'another unit',
      packedWith({ subject: { ...PACKED_SUBJECT, '2.5.4.11': 'Web' } }),
      'CERTIFICATE_UNFIT',
      /OU=/,
    ],
    [
      "a CA's certificate",
      packedWith({ extensions: { '2.5.29.19': writeSequence(writeBoolean(true)) } }),
      'CERTIFICATE_UNFIT',
      /CA/,
    ],
    ['ECDAA', stating('packed', { alg: -260, sig, ecdaaKeyId: sig }), 'ECDAA_UNSUPPORTED', /ECDAA/],
    ['a bad self attestation', stating('packed', { alg: -7, sig }), 'SIGNATURE_INVALID', /the credential,/],
    [
      'a self attestation in another algorithm',
      stating('packed', { alg: -8, sig }),
      'SIGNATURE_INVALID',
      /own algorithm/,
    ],
    ['something in `none`', stating('none', { sig }), 'MALFORMED', /empty/],
    [
      'two U2F certificates',
      stating('fido-u2f', { sig, x5c: [vendor.root.der, vendor.root.der] }),
      'MALFORMED',
      /exactly one/,
    ],
    [
      'a U2F certificate of Ed25519',
      stating('fido-u2f', { sig, x5c: [ed25519Leaf.der] }),
      'CERTIFICATE_UNFIT',
      /P-256/,
    ],
    [
      "Apple's managed format",
      stating('apple', { x5c: [vendor.root.der] }),
      'CHALLENGE_MISMATCH',
      /no nonce/,
    ],
    [
      'an unknown part',
      stating('compound', [
        { fmt: 'none', attStmt: {} },
        { fmt: 'x', attStmt: {} },
      ]),
      'FORMAT_UNSUPPORTED',
      /"x"/,
    ],
  ])('is refused with %s', (_, change, reason, message) =>
    expect(register(change)).rejects.toThrow(refusal(reason, message)),
  );

  it('may be held to user verification, and to the sites that frame it', async () => {
    await expect(register({ flags: 0x01 }, { requireUserVerification: true })).rejects.toThrow(
      refusal('USER_UNVERIFIED', /PIN/),
    );
    const framed = { clientData: { crossOrigin: true, topOrigin: 'https://a.test' } };
    expect((await register(framed, { topOrigins: ['https://a.test'] })).topOrigin).toBe('https://a.test');
    await expect(register(framed, { topOrigins: ['https://b.test'] })).rejects.toThrow(
      refusal('ORIGIN_MISMATCH'),
    );
  });

  it('takes only the algorithms that are offered', async () => {
    expect(COSE_ALGORITHMS).toEqual(expect.arrayContaining([-7, -35, -36, -8, -53, -257, -48, -49, -50]));
    const composite = await SoftwareAuthenticator.create({ algorithm: 'mldsa65-ecdsa-p256' });
    await expect(register({}, {}, composite)).rejects.toThrow(refusal('ALGORITHM_UNSUPPORTED', /-55/));
  });

  const json = await authenticator.register(request);
  const response = readRegistration(json);
  const { authData } = decode(response.attestationObject) as any;
  const withAuthData = (bytes: Uint8Array) =>
    verifyRegistration(
      { ...response, attestationObject: encodeCbor({ fmt: 'none', attStmt: {}, authData: bytes }) },
      expected,
      trust,
      NOW,
    );

  it('may leave the lengths of its maps and arrays open', async () => {
    const attestation = async (signed: Uint8Array) => {
      const part = await authenticator.statement({ attestation: vendor.ca }, signed);
      return { fmt: 'compound', attStmt: [part, { fmt: 'none', attStmt: {} }] };
    };
    const usual = readRegistration(await authenticator.register({ ...request, attestation }));
    const open = { ...usual, attestationObject: opened(usual.attestationObject) };
    expect(verifyRegistration(open, expected, trust, NOW).chain).toHaveLength(3);
    const rest = [authData.subarray(87), encodeCbor({ credProtect: 2 })].map(opened);
    expect(withAuthData(concatBytes(authData.slice(0, 87).with(32, 0xc1), ...rest)).spki).toEqual(
      authenticator.key.publicKey.spki,
    );
  });

  it('needs a credential with a short ID, and nothing after it', () => {
    expect(() => withAuthData(authData.slice(0, 37).with(32, 1))).toThrow(
      refusal('MALFORMED', /no credential/),
    );
    expect(() => withAuthData(concatBytes(authData, sig))).toThrow(refusal('MALFORMED', /follow/));
    const long = concatBytes(
      authData.subarray(0, 53),
      Uint8Array.of(4, 0),
      new Uint8Array(1024),
      authData.subarray(87),
    );
    expect(() => withAuthData(long)).toThrow(refusal('MALFORMED', /1023/));
  });

  it('needs a key that fits its algorithm and its format', async () => {
    const ed25519AsEd448 = new Map<number, unknown>([
      [1, 1],
      [3, -53],
      [-1, 6],
      [-2, new Uint8Array(32)],
    ]);
    expect(() => withAuthData(concatBytes(authData.subarray(0, 87), encodeCbor(ed25519AsEd448)))).toThrow(
      refusal('MALFORMED', /Ed448/),
    );
    const point = readSpki(authenticator.key.publicKey.spki).key;
    const unevenlyCut = new Map<number, unknown>([
      [1, 2],
      [3, -7],
      [-1, 1],
      [-2, point.slice(1, 32)],
      [-3, point.slice(32)],
    ]);
    expect(() => withAuthData(concatBytes(authData.subarray(0, 87), encodeCbor(unevenlyCut)))).toThrow(
      refusal('MALFORMED', /differ in length/),
    );
    const u2f = stating('fido-u2f', { sig, x5c: [vendor.root.der] });
    await expect(
      register(u2f, {}, await SoftwareAuthenticator.create({ algorithm: 'ed25519' })),
    ).rejects.toThrow(refusal('KEY_UNFIT', /P-256/));
  });

  it('is read as other libraries write it', () => {
    const [clientData, object] = [toBase64(response.clientDataJSON), toBase64(response.attestationObject)];
    expect(
      readRegistration({
        client_data_json: clientData,
        AttestationObject: object.replace(/.{64}/g, '$&\r\n'),
      }),
    ).toEqual(response);
    expect(challengeOf(response)).toEqual(request.challenge);
    expect(() => readRegistration({ ...json, type: 'password' })).toThrow(refusal('MALFORMED', /public-key/));
    expect(() => readRegistration({ attestationObject: 'A'.repeat(2 ** 19 + 4) })).toThrow(
      refusal('MALFORMED', /limit/),
    );
  });

  it('is read or refused, whatever it holds', async () => {
    const tolerate = (attempt: () => unknown) => {
      try {
        attempt();
      } catch (error) {
        expect(error).toMatchObject(anyRefusal);
      }
    };
    await fc.assert(
      fc.property(fc.jsonValue(), fc.nat(authData.length - 1), fc.nat(255), (value, at, byte) => {
        tolerate(() => readRegistration({ response: { ...json.response, clientDataJSON: value } }));
        tolerate(() => readAssertion(value));
        tolerate(() => challengeOf({ clientDataJSON: utf8(JSON.stringify(value)) }));
        tolerate(() => withAuthData(authData.with(at, byte)));
      }),
      { numRuns: 600 },
    );
  });
});

describe('an assertion', async () => {
  const own = await SoftwareAuthenticator.create({ algorithm: 'ml-dsa-65' });
  const { publicKey } = await register({ attestation: 'self' }, {}, own);
  const check = async (change = {}, stored = {}, by = own) => {
    by.counter = 6;
    return verifyAssertion(readAssertion(await by.assert({ ...request, ...change })), expected, {
      publicKey,
      counter: 6,
      ...stored,
    });
  };

  it('gives the new counter', async () => {
    expect(readAssertion(await own.assert(request)).credentialId).toEqual(own.credentialId);
    expect(await check()).toEqual({ counter: 7, userVerified: true });
  });

  it.each([
    ['another challenge', { challenge: utf8('old') }, {}, 'CHALLENGE_MISMATCH'],
    ['another relying party', { rpId: 'a.test' }, {}, 'ORIGIN_MISMATCH'],
    ['the type of a registration', { clientData: { type: 'webauthn.create' } }, {}, 'MALFORMED'],
    ['a counter that stands still', {}, { counter: 7 }, 'COUNTER_REGRESSED'],
    ['a change in backup', {}, { backupEligible: true }, 'MALFORMED'],
  ])('is refused with %s', (_, change, stored, reason) =>
    expect(check(change, stored)).rejects.toThrow(refusal(reason)),
  );

  it('is refused from another credential', async () => {
    await expect(check({}, {}, await SoftwareAuthenticator.create())).rejects.toThrow(
      refusal('SIGNATURE_INVALID'),
    );
  });
});
