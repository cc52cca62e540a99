import {
  constructedTag,
  type DerElement,
  DerFields,
  expectTag,
  itemsOf,
  onlyChildOf,
  readDer,
  readSmallInteger,
  readString,
  Tag,
} from '@rootline/codec';
import { readSignatureAlgorithm } from '@rootline/crypto';
import { type Name, parseCertificate } from '@rootline/x509';
import { INPUT_TAGS, OIDS } from '../certificates/template.ts';
import { type DiceInput, INPUT_BYTES, MODES } from '../input.ts';
import type { DiceCertificate, Party } from './chain.ts';
import { measurementOfInput } from './open-dice.ts';
import { measurementOfTcb, readTcbInfo, readWrappedBytes } from './tcg.ts';

const partyOf = ({ text, der }: Name): Party => ({
  text,
  der,
  id: /(?<=^|[^\\][,+])serialNumber=([\da-f]+)(?=$|[,+])/i.exec(text)?.[1]?.toLowerCase(),
});

function readInput(element: DerElement): DiceInput {
  const fields = new DerFields(element);
  function explicit(number: number): DerElement | undefined {
    const field = fields.optional(constructedTag(number));
    return field && onlyChildOf(field);
  }
  const bytes = INPUT_BYTES.map((name, number) => {
    const field = explicit(number);
    return [name, field && expectTag(field, Tag.octetString).content] as const;
  });
  const [mode, profile] = [explicit(INPUT_TAGS.mode), explicit(INPUT_TAGS.profileName)];
  fields.end();
  // The profile's text has an INTEGER, and its reference code an ENUMERATED.
  const number = mode
    ? readSmallInteger(mode.tag === Tag.enumerated ? { ...mode, tag: Tag.integer } : mode)
    : 0;
  return {
    ...Object.fromEntries(bytes),
    mode: MODES[number] ?? 'not-configured',
    profileName: profile && readString(expectTag(profile, Tag.utf8String)),
  };
}

/** Its dates are not read: a DICE layer has no clock. */
export function readX509(der: Uint8Array): DiceCertificate {
  const certificate = parseCertificate(der);
  const { extensions, keyUsage, isCa, pathLength, publicKey, tbs, signature } = certificate;
  function read<Value>(oid: string, reader: (element: DerElement) => Value): Value | undefined {
    const value = extensions.find((extension) => extension.oid === oid)?.value;
    return value && reader(readDer(value));
  }
  const input = read(OIDS.openDiceInput, readInput);
  const infos = [
    read(OIDS.tcbInfo, readTcbInfo) ?? [],
    read(OIDS.multiTcbInfo, (list) => itemsOf(list).map(readTcbInfo)) ?? [],
  ].flat();
  const unknown = extensions.find(({ oid, critical }) => critical && !Object.values(OIDS).includes(oid));
  const algorithm = readSignatureAlgorithm(certificate.signatureAlgorithm);
  return {
    ...{ format: 'x509', bytes: certificate.der, publicKey, pathLength },
    ...{ issuer: partyOf(certificate.issuer), subject: partyOf(certificate.subject) },
    mayCertify: isCa && Boolean(keyUsage?.includes('keyCertSign')),
    maySign: Boolean(keyUsage?.includes('digitalSignature')),
    measurements: [...(input ? [measurementOfInput(input)] : []), ...infos.map(measurementOfTcb)],
    challenge: read(OIDS.freshness, readWrappedBytes),
    ueid: read(OIDS.ueid, readWrappedBytes),
    flaw: unknown && `has the unknown critical extension ${unknown.oid}`,
    isSignedBy: (key) => algorithm.verify(key, tbs, signature),
  };
}
