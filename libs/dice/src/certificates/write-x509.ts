// Byte for byte as libnat20 writes them, also where that departs from RFC 5280.
import {
  constructedTag,
  fromHex,
  Tag,
  utf8,
  writeBitString,
  writeBoolean,
  writeElement,
  writeGeneralizedTime,
  writeOctetString,
  writeOid,
  writeSequence,
  writeUnsigned,
} from '@rootline/codec';
import { writeSignatureAlgorithm } from '@rootline/crypto';
import { type DiceInput, INPUT_BYTES, MODES } from '../input.ts';
import { diceId } from '../key-types.ts';
import { type DiceTemplate, OIDS } from './template.ts';

const VERSION_3 = writeElement(constructedTag(0), writeUnsigned(2));
const VALIDITY = writeSequence(
  writeGeneralizedTime(new Date(0)),
  writeGeneralizedTime(new Date('9999-12-31T23:59:59Z')),
);
const SERIAL_NUMBER = writeOid('2.5.4.5');
const KEY_USAGES = {
  keyCertSign: fromHex('03020204'),
  digitalSignature: fromHex('03020780'),
  none: fromHex('030100'),
};

const nameOf = (id: string): Uint8Array =>
  writeSequence(
    writeElement(Tag.set, writeSequence(SERIAL_NUMBER, writeElement(Tag.printableString, utf8(id)))),
  );

const ENCODED_OIDS = new Map(Object.values(OIDS).map((oid) => [oid, writeOid(oid)]));

const critical = (oid: string, value: Uint8Array): Uint8Array =>
  writeSequence(ENCODED_OIDS.get(oid), writeBoolean(true), writeOctetString(value));

function writeInput(input: DiceInput): Uint8Array {
  const fields = [
    ...INPUT_BYTES.map((name) => input[name] && writeOctetString(input[name])),
    writeUnsigned(MODES.indexOf(input.mode)),
    input.profileName === undefined ? undefined : writeElement(Tag.utf8String, utf8(input.profileName)),
  ];
  return writeSequence(...fields.map((field, tag) => field && writeElement(constructedTag(tag), field)));
}

export async function writeX509({
  issuer,
  subject,
  usage,
  isEca,
  input,
  challenge,
}: DiceTemplate): Promise<Uint8Array> {
  const id = diceId(subject);
  const algorithm = writeSignatureAlgorithm(issuer.publicKey.algorithm);
  const constraints = writeSequence(
    usage === 'keyCertSign' ? writeBoolean(true) : undefined,
    isEca ? writeUnsigned(0) : undefined,
  );
  const extensions = writeSequence(
    input && critical(OIDS.openDiceInput, writeInput(input)),
    challenge?.length ? critical(OIDS.freshness, writeSequence(writeOctetString(challenge))) : undefined,
    critical(OIDS.keyUsage, KEY_USAGES[usage]),
    critical(OIDS.basicConstraints, constraints),
  );
  const tbs = writeSequence(
    ...[VERSION_3, writeUnsigned(fromHex(id)), algorithm, nameOf(diceId(issuer.publicKey)), VALIDITY],
    ...[nameOf(id), subject.spki, writeElement(constructedTag(3), extensions)],
  );
  return writeSequence(tbs, algorithm, writeBitString(await issuer.sign(tbs)));
}
