import { createPrivateKey, type KeyObject } from 'node:crypto';
import { blocksOfKind, describeMismatch, readBlocks } from '@rootline/codec';

/** Unlike `readPrivateKeys` it is synchronous, so that a bad file stops the start. */
export function readAccountKey(file: Uint8Array): KeyObject {
  const blocks = readBlocks(file);
  const [block, ...more] = blocksOfKind(blocks, 'private key');
  if (!block) throw new Error(describeMismatch('private key', blocks));
  if (more.length > 0) throw new Error('it holds more than one private key');
  // The label is not trusted: PKCS#8 turns up under EC PRIVATE KEY.
  const key = decode(block.der, 'pkcs8') ?? decode(block.der, 'sec1');
  if (key?.asymmetricKeyDetails?.namedCurve !== 'prime256v1')
    throw new Error('it must hold a P-256 key without a passphrase');
  return key;
}

function decode(der: Uint8Array, type: 'pkcs8' | 'sec1'): KeyObject | undefined {
  try {
    return createPrivateKey({ key: der, format: 'der', type });
  } catch {
    return undefined;
  }
}
