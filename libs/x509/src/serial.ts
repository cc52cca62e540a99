import { bytesEqual, fromHex, toHex, writeUnsigned } from '@rootline/codec';
import { PkiError } from '@rootline/errors';

const MAX_SERIAL_BYTES = 20;
const MAX_TEXT_LENGTH = 200;

/** RFC 5280 §4.1.2.2, for the content of the INTEGER: positive, minimal and at most 20 bytes. */
export function isValidSerial(serial: Uint8Array): boolean {
  return (
    serial.length <= MAX_SERIAL_BYTES &&
    serial.some((byte) => byte !== 0) &&
    bytesEqual(writeUnsigned(serial).subarray(2), serial)
  );
}

/** A serial number as tools print it, always read as hex, to the lower-case hex of its INTEGER's content. */
export function parseSerial(text: string): string {
  // The text is never quoted, in case it is something else from the clipboard.
  const invalid = (): PkiError =>
    new PkiError(
      'SERIAL_INVALID',
      `a serial number is 1 to ${MAX_SERIAL_BYTES} bytes in hex, such as 4f:03:a1`,
    );
  if (text.length > MAX_TEXT_LENGTH) throw invalid();
  // Windows puts an invisible direction mark before a serial number that is copied from its dialog.
  const bare = text
    .toLowerCase()
    .replace(/[\s\p{Cf}]/gu, '')
    .replace(/^(?:serial(?:number)?[=:])?(?:0x)?/, '');
  if (!/^(?:[\da-f]+|[\da-f]{1,2}(?::[\da-f]{2})+)$/.test(bare)) throw invalid();
  const digits = bare.replaceAll(':', '').replace(/^0+/, '');
  if (digits.length > 2 * MAX_SERIAL_BYTES) throw invalid();
  return toHex(writeUnsigned(fromHex(digits.length % 2 ? `0${digits}` : digits)).subarray(2));
}
