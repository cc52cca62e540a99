import { utf8 } from '@rootline/codec';
import { type PrivateKey, sha256, toFixedWidth } from '@rootline/crypto';
import { diceId, type DiceInput, type KeyType, writeDiceChain, writeX509 } from '@rootline/dice';
import { generateKey } from '@rootline/hybrid';
import { diceChallenge, diceMessage, writeDiceAttestation } from '../formats/dice.ts';

export interface TestDiceDevice {
  readonly rootId: string;
  /** The `attObj` of a chain with one layer. */
  attest(key: PrivateKey, keyAuthorization: string, layer?: Partial<DiceInput>): Promise<Uint8Array>;
}

export async function testDiceDevice(algorithm: KeyType = 'ml-dsa-65'): Promise<TestDiceDevice> {
  const [root, firmware] = await Promise.all([generateKey(algorithm), generateKey(algorithm)]);
  return {
    rootId: diceId(root.publicKey),
    async attest(key, keyAuthorization, layer) {
      const input = { mode: 'normal', codeHash: sha256(utf8('firmware')), ...layer } as const;
      const challenge = diceChallenge(keyAuthorization);
      const links = await Promise.all([
        writeX509({ issuer: root, subject: firmware.publicKey, usage: 'keyCertSign', input }),
        writeX509({ issuer: firmware, subject: key.publicKey, usage: 'digitalSignature', challenge }),
      ]);
      const chain = writeDiceChain({
        rootKey: root.publicKey,
        certificates: links.map((bytes) => ({ format: 'x509', bytes })),
      });
      return writeDiceAttestation(
        chain,
        toFixedWidth(key.publicKey, await key.sign(diceMessage(keyAuthorization))),
      );
    },
  };
}
