import { digest } from '#backend';

export { digest };

export function sha256(bytes: Uint8Array): Uint8Array {
  return digest('sha256', bytes);
}
