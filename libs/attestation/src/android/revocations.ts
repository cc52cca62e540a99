import { toHex } from '@rootline/codec';
import { type Certificate, quoteName } from '@rootline/x509';
import { isRecord, readJsonFile } from '../json.ts';
import { malformed, refusal } from '../refusals.ts';

const unpadded = (hex: string): string => hex.toLowerCase().replace(/^0+(?=.)/, '');

/** Google's status list. Every entry counts, whether its key is revoked or only suspended. */
export function readAndroidRevocations(file: Uint8Array): Set<string> {
  const list = readJsonFile(file, 'the status list');
  if (!isRecord(list) || !isRecord(list.entries)) throw malformed('the status list has no "entries" object');
  const serials = Object.keys(list.entries).map((serial) => serial.trim());
  const bad = serials.find((serial) => !/^[\da-f]{1,128}$/i.test(serial));
  if (bad !== undefined)
    throw malformed(`the status list has ${quoteName(bad)}, which is no serial in hexadecimal`);
  return new Set(serials.map(unpadded));
}

export function assertNoneRevoked(
  certificates: readonly Certificate[],
  revoked: ReadonlySet<string> | undefined,
): void {
  const serial = certificates.map((one) => unpadded(toHex(one.serial))).find((one) => revoked?.has(one));
  if (serial !== undefined)
    throw refusal('REVOKED', `the certificate with the serial ${serial} is on Android's status list`);
}
