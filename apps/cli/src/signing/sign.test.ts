import { generateKey } from '@rootline/hybrid';
import { encodeStatement, signerUri, statementMessage } from '@rootline/signatures';
import {
  buildUnsignedCertificate,
  encodeName,
  keyIdentifier,
  randomSerial,
  signCertificate,
} from '@rootline/x509';
import { expect, it } from 'vitest';
import { refusal } from '../../test/fixtures.ts';
import * as accounts from './accounts.ts';
import * as keys from './keys.ts';
import * as payloads from './payloads.ts';
import { assertAsAsked, sign } from './sign.ts';
import { verify } from './verify.ts';

it('refuses a bundle that is not what was asked for', async () => {
  const key = await generateKey('ed25519');
  const signer = { account: 'pay', key: 'ci', version: 1 };
  const subject = { name: 'app', digest: { sha256: '00'.repeat(32) } };
  const attachments = [{ kind: 'sbom', name: 'sbom.json', content: Uint8Array.of(1) }];
  const name = encodeName({ commonName: 'Signer' });
  const unsigned = buildUnsignedCertificate({
    ...{ serial: randomSerial(), subject: name, spki: key.publicKey.spki, keyUsage: ['digitalSignature'] },
    ...{ notBefore: new Date('2026-01-01'), notAfter: new Date('2027-01-01') },
    issuer: { name, keyId: keyIdentifier(key.publicKey.spki), algorithm: 'ed25519' },
    names: [{ type: 'uri', value: signerUri(signer) }],
  });
  const statement = encodeStatement(subject, attachments);
  const signature = await key.sign(statementMessage(statement));
  const chain = [await signCertificate(unsigned, { signer: key })];
  const bundle = { statement, signature, chain, attachments, tlogProof: '' };
  const asked = { subject, attachments, signer };

  assertAsAsked(bundle, asked);
  for (const [code, spoiled, other] of [
    ['BUNDLE_ARTIFACT_MISMATCH', { statement: encodeStatement(subject, []) }, {}],
    ['BUNDLE_ATTACHMENT_MISMATCH', { attachments: [] }, {}],
    ['BUNDLE_SIGNATURE_INVALID', { signature: await key.sign(statement) }, {}],
    ['BUNDLE_SIGNER_UNEXPECTED', {}, { signer: { ...signer, key: 'release' } }],
  ] as const)
    expect(() => assertAsAsked({ ...bundle, ...spoiled }, { ...asked, ...other })).toThrow(refusal(code));
});

it.each([
  [/--hash/, () => sign({ out: 'b', hash: 'md5' }, 'a')],
  [/--name/, () => sign({ out: 'b', name: 'a\nb' }, 'a')],
  [/--signer/, () => verify({ bundle: 'b', signer: '' }, 'a')],
  [/--signer/, () => verify({ bundle: 'b', signer: 'pay/' }, 'a')],
  [/--signer/, () => verify({ bundle: 'b', signer: 'pay/ci/1' }, 'a')],
  [/nothing to change/, () => accounts.update({}, 'a')],
  [/exclude each other/, () => accounts.update({ disable: true, enable: true }, 'a')],
  [/--quota/, () => accounts.create({ quota: '-1' }, 'a')],
  [/--type/, () => keys.create({ type: 'rsa' }, 'a')],
  [/exclude each other/, () => keys.show({ publicKey: true, chain: true }, 'a')],
  [/no header/, () => payloads.sign({ type: 'JWT' }, 'a')],
  [/needs --payload/, () => payloads.verify({}, 'a')],
])('refuses wrong usage (%s) before it looks for a file or a server', async (message, command) => {
  await expect(command()).rejects.toEqual(refusal('USAGE', message));
});

it('changes only what is named of an account', () => {
  expect(accounts.changeOf({ enable: true })).toEqual({ disabled: false });
  expect(accounts.changeOf({ quota: 'none', disable: true })).toEqual({ monthlyQuota: null, disabled: true });
  expect(accounts.changeOf({ quota: '0', member: ['oidc:ci'] })).toEqual({
    monthlyQuota: 0,
    members: ['oidc:ci'],
  });
});
