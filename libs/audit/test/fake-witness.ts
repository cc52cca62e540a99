import { concatBytes, toBase64, u64, utf8 } from '@rootline/codec';
import { generateKey } from '@rootline/hybrid';
import { noteVerifier, parseNote } from '@rootline/tlog';

export async function createWitness(name: string) {
  const key = await generateKey('ed25519');
  const { vkey, keyId } = noteVerifier('ed25519-cosignature', name, key.publicKey);
  async function cosign(checkpoint: string, time: number) {
    const seconds = Math.floor(time / 1000);
    const signature = await key.sign(utf8(`cosignature/v1\ntime ${seconds}\n${parseNote(checkpoint).text}`));
    return `${checkpoint}— ${name} ${toBase64(concatBytes(keyId, u64(seconds), signature))}\n`;
  }
  return { vkey, key, cosign };
}
