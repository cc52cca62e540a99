import { generateKeyPairSync } from 'node:crypto';
import { writeNull } from '@rootline/codec';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { refusal } from '../../test/fixtures.ts';
import { createAuthority, day, extension, nameOf, NOW, type Change } from '../../test/hierarchy.ts';
import { accepts, mutationsOf } from '../../test/mutations.ts';
import {
  describeCertificate,
  encodeName,
  parseCertificate,
  PathError,
  verifyPath,
  type PathQuery,
} from '../index.ts';

const root = await createAuthority('Root', 'ecdsa-p256', 'ml-dsa-44');
const ca = await createAuthority('CA', 'ecdsa-p256', 'ml-dsa-44');
const classic = await createAuthority('Classic');
const [leaf, intermediate] = [await ca.issue(), await root.certify(ca)];
const good: PathQuery = {
  certificate: leaf,
  intermediates: [intermediate],
  roots: [root.certificate],
  at: NOW,
};
const weakKey = generateKeyPairSync('rsa', { modulusLength: 1024 }).publicKey.export({
  format: 'der',
  type: 'spki',
});

const failure = (code: string, link: number) => expect.objectContaining({ code, link, kind: 'invalid' });
const withLeaf = async (change: Change) => ({ certificate: await ca.issue(change) });
const withCa = async (change: Change) => ({ intermediates: [await root.certify(ca, change)] });
const withRoot = async (change: Change) => ({ roots: [await root.certify(root, change)] });
const only = (name: string) => ({ ca: { nameConstraints: { permitted: [nameOf(name)], excluded: [] } } });
const stripped = (by: typeof ca, change: Change = {}) =>
  by.issue({ ...change, issuer: { ...by.issuer, altAlgorithm: undefined } }, { signer: by.signers.signer });

it.each([
  ['ecdsa-p256', 'ml-dsa-65', true],
  ['ml-dsa-65', undefined, true],
  ['mldsa65-ecdsa-p256', undefined, true],
  ['ecdsa-p256', undefined, false],
  ['ecdsa-p256', 'ed25519', false],
] as const)('verifies a path of %s with %s', async (algorithm, alternative, postQuantum) => {
  const [top, below] = [
    await createAuthority('Root', algorithm, alternative),
    await createAuthority('CA', algorithm, alternative),
  ];
  const path = [await below.issue(), await top.certify(below), top.certificate];
  const query = {
    certificate: path[0]!,
    intermediates: path.toReversed(),
    roots: [top.certificate],
    at: NOW,
  };
  expect(verifyPath(query)).toEqual({ path, postQuantum });
});

it.each<[string, Partial<PathQuery>]>([
  ['the last second', { at: new Date(day(10).getTime() + 999) }],
  ['its usage and name', { usage: 'serverAuth', name: nameOf('dns:APP.example.test') }],
  ['a wildcard', { ...(await withLeaf({ names: [nameOf('dns:*.a.test')] })), name: nameOf('dns:x.a.test') }],
  [
    'an address in another spelling',
    { ...(await withLeaf({ names: [nameOf('ip:::1')] })), name: nameOf('ip:0::1') },
  ],
  [
    "the issuer's name in another case",
    await withCa({ subject: encodeName({ organization: 'EXAMPLE', commonName: 'ca' }) }),
  ],
  ['a root by itself', { certificate: root.certificate }],
  ['a path length that is just enough', await withRoot({ ca: { pathLength: 1 } })],
])('accepts %s', (_, change) => {
  expect(verifyPath({ ...good, ...change }).postQuantum).toBe(true);
});

it.each<[string, Partial<PathQuery>, string, number]>([
  ['a missing intermediate', { intermediates: [] }, 'PATH_NOT_FOUND', 0],
  ['a missing root', { roots: [classic.certificate] }, 'PATH_NOT_FOUND', 1],
  ['a namesake of the root', { roots: [(await createAuthority('Root')).certificate] }, 'PATH_NOT_FOUND', 1],
  [
    'a root that only the sender trusts',
    { roots: [], intermediates: [intermediate, root.certificate] },
    'PATH_ROOT_UNTRUSTED',
    2,
  ],
  ['an intermediate as root', { roots: [intermediate] }, 'PATH_ROOT_NOT_SELF_SIGNED', 1],
  ['a forged leaf', { certificate: await ca.issue({}, root.signers) }, 'CERTIFICATE_SIGNATURE_INVALID', 0],
  [
    'a forged root',
    { roots: [await root.issue(root.asSubject, ca.signers)] },
    'CERTIFICATE_SIGNATURE_INVALID',
    2,
  ],
  [
    'a forged alternative signature',
    { certificate: await ca.issue({}, { ...ca.signers, altSigner: root.signers.altSigner }) },
    'ALT_SIGNATURE_INVALID',
    0,
  ],
  ['a stripped leaf', { certificate: await stripped(ca) }, 'ALT_SIGNATURE_MISSING', 0],
  [
    'a stripped intermediate',
    { intermediates: [await stripped(root, ca.asSubject)] },
    'ALT_SIGNATURE_MISSING',
    1,
  ],
  ['a stripped root', { roots: [await stripped(root, root.asSubject)] }, 'ALT_SIGNATURE_MISSING', 2],
  ['an early leaf', await withLeaf({ notBefore: day(1) }), 'PATH_NOT_YET_VALID', 0],
  ['an expired root', await withRoot({ notAfter: new Date(NOW.getTime() - 1000) }), 'PATH_EXPIRED', 2],
  ['no time', { at: new Date(NaN) }, 'REQUEST_INVALID', 0],
  [
    'an issuer that is no CA',
    await withCa({ ca: undefined, keyUsage: ['digitalSignature'] }),
    'ISSUER_NOT_CA',
    1,
  ],
  ['a path that is too long', await withRoot({ ca: { pathLength: 0 } }), 'PATH_LENGTH_EXCEEDED', 2],
  [
    "a name outside the root's constraints",
    await withRoot(only('dns:other.test')),
    'NAME_CONSTRAINT_VIOLATED',
    0,
  ],
  [
    'an unknown critical extension',
    await withCa({ extra: extension('1.2.3', writeNull()) }),
    'PATH_EXTENSION_UNKNOWN',
    1,
  ],
  ['a weak leaf', await withLeaf({ spki: weakKey }), 'KEY_TOO_WEAK', 0],
  ['a weak issuer', await withCa({ altSpki: weakKey }), 'KEY_TOO_WEAK', 1],
  ['another usage', { usage: 'clientAuth' }, 'PATH_USAGE_FORBIDDEN', 0],
  [
    'a usage that the CA lacks',
    await withCa({ extendedKeyUsage: ['clientAuth'] }),
    'PATH_USAGE_FORBIDDEN',
    1,
  ],
  [
    'a key usage that does not fit',
    { ...(await withLeaf({ keyUsage: ['nonRepudiation'] })), usage: 'serverAuth' },
    'PATH_USAGE_FORBIDDEN',
    0,
  ],
  [
    'an implied OCSP signer',
    { ...(await withLeaf({ extendedKeyUsage: [] })), usage: 'ocspSigning' },
    'PATH_USAGE_FORBIDDEN',
    0,
  ],
  [
    'two labels for a wildcard',
    { ...(await withLeaf({ names: [nameOf('dns:*.a.test')] })), name: nameOf('dns:x.y.a.test') },
    'PATH_NAME_MISMATCH',
    0,
  ],
  ['too many intermediates', { intermediates: Array(1001).fill(intermediate) }, 'PATH_LIMIT_EXCEEDED', 0],
])('refuses %s', (_, change, code, link) => {
  expect(() => verifyPath({ ...good, ...change })).toThrow(failure(code, link));
});

describe('says that the key differs', async () => {
  const impostor = await createAuthority('Root', 'ecdsa-p256', 'ml-dsa-44');
  const certificate = await impostor.issue();

  it("for a leaf of an impostor with the root's name", () => {
    expect(() => verifyPath({ ...good, certificate })).toThrow(refusal('PATH_NOT_FOUND', /key differs/));
  });

  it.each([
    ['an impostor', certificate, impostor.certificate],
    [
      'a root without its alternative key',
      await stripped(root),
      await stripped(root, { ...root.asSubject, altSpki: undefined }),
    ],
  ])('for %s that the sender adds', (_, certificate, lookAlike) => {
    expect(() => verifyPath({ ...good, certificate, intermediates: [lookAlike] })).toThrow(
      refusal('PATH_ROOT_UNTRUSTED', /key differs/),
    );
  });

  it('only if there is a namesake', () => {
    expect(() => verifyPath({ ...good, intermediates: [] })).toThrow(/leads to a trusted root$/);
  });
});

describe('with several candidates', async () => {
  const expired = await root.certify(ca, { notAfter: day(-1) });
  const viaClassic = [await classic.certify(ca), await root.certify(classic)];

  it('backs out of bad ones and loops', async () => {
    const intermediates = [ca.certificate, expired, viaClassic[0]!, await ca.certify(classic), intermediate];
    expect(verifyPath({ ...good, intermediates }).path).toEqual([leaf, intermediate, root.certificate]);
  });

  it('shows a classical link, and avoids it if it can', () => {
    expect(verifyPath({ ...good, intermediates: viaClassic }).postQuantum).toBe(false);
    expect(verifyPath({ ...good, intermediates: [...viaClassic, intermediate] }).postQuantum).toBe(true);
  });

  it('crosses to an old root of the same name, which costs no path length', async () => {
    const old = await createAuthority('Root');
    const roots = [await old.certify(old, { ca: { pathLength: 1 } })];
    expect(
      verifyPath({ ...good, roots, intermediates: [root.certificate, await old.certify(root), intermediate] })
        .path,
    ).toHaveLength(4);
  });

  it('reports the path that reached a root', () => {
    const attempt = () => verifyPath({ ...good, intermediates: [viaClassic[0]!, expired, ca.certificate] });
    expect(attempt).toThrow(PathError);
    expect(attempt).toThrow(
      expect.objectContaining({
        subject: 'CN=CA,O=Example',
        message: 'link 1 ("CN=CA,O=Example"): it expired at 2026-12-31T00:00:00.000Z',
      }),
    );
  });
});

describe('bounds its work', () => {
  it('in a mesh', async () => {
    const mesh = await Promise.all(Array.from({ length: 7 }, () => createAuthority('Mesh')));
    const intermediates = await Promise.all(mesh.flatMap((a) => mesh.map((b) => a.certify(b))));
    const certificate = await mesh[0]!.issue();
    expect(() => verifyPath({ ...good, certificate, intermediates })).toThrow(
      refusal('PATH_LIMIT_EXCEEDED', /signature checks/),
    );
  });

  it('in a long chain', async () => {
    const line = await Promise.all(Array.from({ length: 12 }, (_, index) => createAuthority(`CA ${index}`)));
    const intermediates = await Promise.all(
      line.map((below, index) => (line[index + 1] ?? root).certify(below)),
    );
    const certificate = await line[0]!.issue();
    expect(() => verifyPath({ ...good, certificate, intermediates })).toThrow(
      refusal('PATH_LIMIT_EXCEEDED', /12 certificates/),
    );
  });

  it('in long names', async () => {
    const excluded = Array.from({ length: 2000 }, (_, index) => nameOf(`uri:n${index}.test`));
    const change = {
      ...(await withLeaf({ names: [nameOf(`uri:https://a.test/${'a'.repeat(200_000)}`)] })),
      ...(await withCa({ ca: { nameConstraints: { permitted: [], excluded } } })),
    };
    expect(() => verifyPath({ ...good, ...change })).toThrow(refusal('PATH_LIMIT_EXCEEDED', /comparisons/));
  });

  it('in name constraints', async () => {
    const names = Array.from({ length: 1001 }, (_, index) => nameOf(`dns:n${index}.test`));
    const change = {
      ...(await withLeaf({ names })),
      ...(await withCa({ ca: { nameConstraints: { permitted: names, excluded: [] } } })),
    };
    expect(() => verifyPath({ ...good, ...change })).toThrow(refusal('PATH_LIMIT_EXCEEDED', /comparisons/));
  });
});

it('refuses every mutation of an intermediate as invalid input', async () => {
  const { der } = await root.certify(ca, { ...only('ip:10.0.0.0/8'), ocspUrl: 'http://ca.test/ocsp' });
  const verifies = (bytes: Uint8Array) =>
    accepts(() => verifyPath({ ...good, intermediates: [parseCertificate(bytes)] }));
  expect(verifies(der)).toBe(true);
  await fc.assert(
    fc.property(mutationsOf(der), (mutated) => {
      expect(verifies(mutated)).toBe(false);
      accepts(() => describeCertificate(parseCertificate(mutated)));
    }),
    { numRuns: 500 },
  );
});
