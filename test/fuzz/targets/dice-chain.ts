// Oracle: no chain verifies with a key that was not certified.
import {
  constructedTag,
  primitiveTag,
  readDer,
  utf8,
  writeElement,
  writeOctetString,
  writeOid,
  writeSequence,
} from '@rootline/codec';
import * as dice from '@rootline/dice';
import { generateKey } from '@rootline/hybrid';
import { framed } from '../frames.ts';
import { extension, root as ca, withExtensions } from '../pki.ts';
import { assertSigned, attempt } from '../target.ts';

const [root, layer, leaf] = [
  await generateKey('ed25519'),
  await generateKey('ecdsa-p256'),
  await generateKey('ed25519'),
];
const configurationDescriptor = dice.encodeConfiguration({
  componentName: 'boot',
  componentVersion: '1',
  securityVersion: 2,
});
const input = {
  mode: 'normal',
  codeHash: new Uint8Array(32),
  configurationDescriptor,
  profileName: 'android.15',
} as const;

async function chainIn(format: 'x509' | 'cose') {
  const write = format === 'x509' ? dice.writeX509 : dice.writeCose;
  const links = [
    await write({ issuer: root, subject: layer.publicKey, usage: 'keyCertSign', input }),
    await write({
      issuer: layer,
      subject: leaf.publicKey,
      usage: 'digitalSignature',
      challenge: utf8('nonce'),
    }),
  ];
  return links.map((bytes) => ({ format, bytes }));
}
const [x509, cose] = [await chainIn('x509'), await chainIn('cose')];
const fwids = writeElement(
  constructedTag(6),
  writeSequence(writeOid('2.16.840.1.101.3.4.2.1'), writeOctetString(new Uint8Array(32))),
);
const tcbInfo = writeSequence(
  writeElement(primitiveTag(1), utf8('model')),
  writeElement(primitiveTag(3), Uint8Array.of(1)),
  fwids,
  writeElement(primitiveTag(7), Uint8Array.of(0, 0)),
);
const tcg = await ca.sign(
  withExtensions(
    ca.unsigned(ca.asSubject),
    extension('2.23.133.5.4.1', tcbInfo),
    extension('2.23.133.5.4.4', writeSequence(writeOctetString(utf8('ueid')))),
  ),
);

export const seeds = [
  Buffer.concat(x509.map(({ bytes }) => framed(readDer(bytes).raw))),
  framed(tcg.der),
  ...[x509, cose, [x509[0]!, cose[1]!]].map((certificates) =>
    framed(dice.writeDiceChain({ rootKey: root.publicKey, certificates })),
  ),
];

export function check(file: Uint8Array) {
  const chain = attempt(() => dice.readDiceChain(file));
  const verified = chain && attempt(() => dice.verifyDiceChain(chain, { root: { key: root.publicKey } }));
  if (verified) assertSigned(verified.leaf.publicKey.spki, [layer.publicKey.spki, leaf.publicKey.spki]);
}
