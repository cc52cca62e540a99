import { toPem } from '@rootline/codec';
import { readRequest } from '@rootline/x509';

/** Only the request leaves the browser, never a private key that came with it or in its place. */
export const requestIn = (file: Uint8Array): string => toPem('CERTIFICATE REQUEST', readRequest(file));
