import { readFileSync } from 'node:fs';
import { toPem } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { type Certificate, readCertificates } from '@rootline/x509';
import { describeFileError } from '../files.ts';
import { parseSecretLine } from '../secret-line.ts';

export function readFor<Value>(setting: string, file: string, parse: (bytes: Uint8Array) => Value): Value {
  try {
    return parse(readFileSync(file));
  } catch (error) {
    throw new PkiError(
      'SETTING_INVALID',
      `The file ${file} is of no use (${describeFileError(error)}); correct ${setting}.`,
    );
  }
}

/** However they were saved. */
export function readCertificatesFile(setting: string, file: string): Certificate[] {
  return readFor(setting, file, readCertificates);
}

/** Trusted roots, as the PEM that TLS options take. */
export function readRootsFile(setting: string, file: string): string[] {
  return readCertificatesFile(setting, file).map(({ der }) => toPem('CERTIFICATE', der));
}

export function readPasswordFile(setting: string, file: string): string {
  return readFor(setting, file, parseSecretLine);
}
