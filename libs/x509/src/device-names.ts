// The names of RFC 4043 and RFC 4108, in the text form of draft-ietf-acme-device-attest.
import {
  constructedTag,
  type DerElement,
  DerFields,
  itemsOf,
  onlyChildOf,
  readOid,
  Tag,
  utf8,
  writeElement,
  writeOctetString,
  writeOid,
  writeSequence,
} from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { type Extension, readExtension } from './extensions.ts';

const OIDS = { 'permanent-identifier': '1.3.6.1.5.5.7.8.3', 'hardware-module': '1.3.6.1.5.5.7.8.4' };
const OTHER_NAME = constructedTag(0);
const OID = /^(?:[01]\.[1-3]?\d|2\.(?:0|[1-9]\d*))(?:\.(?:0|[1-9]\d*))*$/;

export const MAX_DEVICE_NAME_LENGTH = 256;

/** The value is `ID` or `ID/OID`, and for a module `SERIAL/OID`. Values are compared exactly. */
export interface DeviceName {
  readonly type: keyof typeof OIDS;
  readonly value: string;
}

export function isDeviceName<Name extends { readonly type: string }>(
  name: Name,
): name is Name & Pick<DeviceName, 'type'> {
  return Object.hasOwn(OIDS, name.type);
}

/** Control characters are refused too, since the value goes into tables and messages. */
export function deviceNameFlaw({ type, value }: DeviceName): string | undefined {
  const [id, oid, ...rest] = value.split('/');
  if (!id || value.length > MAX_DEVICE_NAME_LENGTH || /[\p{Cc}\p{Cs}]/u.test(value))
    return `must be 1 to ${MAX_DEVICE_NAME_LENGTH} printable characters, and not begin with "/"`;
  if (oid === undefined) return type === 'hardware-module' ? 'must be SERIAL/OID' : undefined;
  return rest.length === 0 && OID.test(oid) ? undefined : 'may have only an OID after its "/"';
}

/** A GeneralName. */
export function writeDeviceName(name: DeviceName): Uint8Array {
  const flaw = deviceNameFlaw(name);
  if (flaw) throw new PkiError('NAME_MALFORMED', `a ${name.type} ${flaw}`);
  const [id = '', oid] = name.value.split('/');
  const qualifier = oid === undefined ? undefined : writeOid(oid);
  const content =
    name.type === 'hardware-module'
      ? writeSequence(qualifier, writeOctetString(utf8(id)))
      : writeSequence(writeElement(Tag.utf8String, utf8(id)), qualifier);
  return writeElement(OTHER_NAME, writeOid(OIDS[name.type]), writeElement(constructedTag(0), content));
}

/** Those among the SANs. Null stands for one that has no text form, such as a binary serial. */
export function readDeviceNames(extensions: readonly Extension[]): (DeviceName | null)[] {
  return (readExtension(extensions, 'subjectAltName', itemsOf) ?? []).flatMap((element) => {
    if (element.tag !== OTHER_NAME) return [];
    const fields = new DerFields(element, OTHER_NAME);
    const oid = readOid(fields.next());
    const type = (Object.keys(OIDS) as DeviceName['type'][]).find((one) => OIDS[one] === oid);
    return type ? [toDeviceName(type, onlyChildOf(fields.next(constructedTag(0))))] : [];
  });
}

function toDeviceName(type: DeviceName['type'], content: DerElement): DeviceName | null {
  const fields = new DerFields(content);
  const hardwareType = type === 'hardware-module' ? fields.next(Tag.oid) : undefined;
  const bytes = fields.optional(hardwareType ? Tag.octetString : Tag.utf8String)?.content;
  const oid = hardwareType ?? fields.optional(Tag.oid);
  fields.end();
  const id = new TextDecoder('utf-8', { ignoreBOM: true }).decode(bytes);
  // With a "/" inside, one name could pass for another that has an assigner.
  if (/[/\ufffd]/.test(id)) return null;
  const name = { type, value: oid ? `${id}/${readOid(oid)}` : id };
  return deviceNameFlaw(name) ? null : name;
}
