/** Spells `mldsa65-ecdsa-p256` and its like as the standards do. */
export const formatAlgorithm = (name: string): string =>
  name
    .replace(
      /ml-?dsa-?(\d+)-?/g,
      (whole, level: string) => `ML-DSA-${level}${whole.endsWith('-') ? '/' : ''}`,
    )
    .replace(/ecdsa-p(\d+)/g, 'ECDSA P-$1')
    .replace(/-sha(\d+)$/, ' with SHA-$1')
    .replace(/^ecdsa/, 'ECDSA')
    .replace(/^rsa/, 'RSA')
    .replace('ed25519', 'Ed25519')
    .replace('+', ' + ');

export const isPostQuantum = (name: string): boolean => /ml-?dsa/i.test(name);
