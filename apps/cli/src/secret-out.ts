import { writeKeyFile } from './key/key-file.ts';

/** For a secret that the server gives only once. If it is lost here, it must not stay listed as valid. */
export async function keepSecret(
  file: string,
  secret: string,
  revoke: () => Promise<unknown>,
): Promise<void> {
  try {
    await writeKeyFile(file, `${secret}\n`);
  } catch (error) {
    await revoke().catch(() => undefined);
    throw error;
  }
}
