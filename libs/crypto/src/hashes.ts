import { hash } from 'node:crypto';
import type { Hash } from './algorithms.ts';

export function digest(algorithm: Hash, bytes: Uint8Array): Uint8Array {
  // Through a string, since allocating a Buffer costs twice as much as hashing a node of a tree.
  const text = hash(algorithm, bytes, 'binary');
  const result = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) result[at] = text.charCodeAt(at);
  return result;
}

export function sha256(bytes: Uint8Array): Uint8Array {
  return digest('sha256', bytes);
}
