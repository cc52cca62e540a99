// trust.json: an installation's roots and the keys of its log.
import { decodeText, readBlocks, toBase64, toHex } from '@rootline/codec';
import { type PublicKey, sha256 } from '@rootline/crypto';
import { hasKind, messageOf, PkiError } from '@rootline/errors';
import { importPublicKey } from '@rootline/hybrid';
import { z } from 'zod';
import { checkpointVerifierKeys, type LogKeys } from './checkpoint.ts';
import { logId } from './log-key.ts';
import { parseNote } from './note.ts';

export interface TrustedRoot {
  readonly hierarchy: string;
  readonly der: Uint8Array;
}

export interface TrustedTree extends LogKeys {
  readonly name: string;
  readonly kind: 'certificates' | 'events';
  readonly frozen: boolean;
  /** When a restore froze it, in milliseconds. It may have had more entries before. */
  readonly restoredAt?: number;
}

export interface Trust {
  readonly roots: readonly TrustedRoot[];
  /** Of each kind, the oldest comes first. */
  readonly trees: readonly TrustedTree[];
}

// Both kinds of name become parts of paths.
const Name = z.string().regex(/^[a-z][a-z\d-]{0,63}$/);
const Root = z.object({ hierarchy: Name, fingerprint: z.string(), certificate: z.string() });
const Log = z.object({
  name: Name,
  // The first files had one tree, and neither member.
  kind: z.enum(['certificates', 'events']).default('certificates'),
  frozen: z.boolean().default(false),
  restoredAt: z.iso.datetime().optional(),
  origin: z.string(),
  logId: z.string(),
  ecdsaPublicKey: z.base64(),
  mlDsaPublicKey: z.base64(),
  verifierKeys: z.array(z.string()),
});
const File = z.object({
  version: z.literal(1, 'this release reads only version 1'),
  roots: z.array(Root).min(1),
  logs: z.array(Log).min(1),
});

const invalid = (flaw: string): PkiError =>
  new PkiError('TRUST_FILE_INVALID', `${flaw}; give the trust.json of the server's data directory`);

/** Takes the file however an editor has saved it. Members that a later release adds are ignored. */
export function parseTrust(file: Uint8Array): Trust {
  const { data, error } = File.safeParse(parseJson(decodeText(file)));
  if (!data) {
    const { path, message } = error.issues[0] as z.core.$ZodIssue;
    throw invalid(`its "${path.join('.')}" is wrong (${message})`);
  }
  for (const member of ['name', 'origin'] as const) {
    if (new Set(data.logs.map((log) => log[member])).size < data.logs.length)
      throw invalid(`two of its logs have one ${member}`);
  }
  return {
    roots: data.roots.map((root, at) => within(`roots.${at}`, () => rootOf(root))),
    trees: data.logs.map((log, at) => within(`logs.${at}`, () => treeOf(log))),
  };
}

/** The tree that a checkpoint claims to be of. Nothing is verified. */
export function treeOfCheckpoint({ trees }: Trust, checkpoint: string): TrustedTree {
  const [origin = ''] = parseNote(checkpoint).text.split('\n');
  const tree = trees.find((one) => one.origin === origin);
  if (tree) return tree;
  throw new PkiError(
    'CHECKPOINT_WRONG_ORIGIN',
    `trust.json has no tree ${origin.slice(0, 255)}; it is out of date, or that of another installation`,
  );
}

function parseJson(text: string): unknown {
  // Line ends before the object stay, so that an error's line is that of the file.
  const json = text
    .slice(0, text.lastIndexOf('}') + 1)
    .replace(/^[^{]*/, (before) => before.replace(/[^\n]/g, ' '));
  try {
    return JSON.parse(json);
  } catch (error) {
    // Quotes nothing, since the wrong file may hold a secret.
    throw invalid(`it is not a JSON object${/ \(line \d+ column \d+\)$/.exec(messageOf(error))?.[0] ?? ''}`);
  }
}

function within<Value>(member: string, read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    throw hasKind(error, 'invalid') ? invalid(`its "${member}" is wrong (${error.message})`) : error;
  }
}

function rootOf({ hierarchy, fingerprint, certificate }: z.infer<typeof Root>): TrustedRoot {
  const [block, another] = readBlocks(new TextEncoder().encode(certificate));
  if (!block || another || toHex(sha256(block.der)) !== fingerprint)
    throw new PkiError('TRUST_FILE_INVALID', 'the certificate is not that of its fingerprint');
  return { hierarchy, der: block.der };
}

function treeOf(log: z.infer<typeof Log>): TrustedTree {
  const { name, kind, frozen, origin } = log;
  const keyOf = (spki: string): PublicKey => importPublicKey(Uint8Array.fromBase64(spki));
  const keys = { origin, ecdsa: keyOf(log.ecdsaPublicKey), mlDsa: keyOf(log.mlDsaPublicKey) };
  // A damaged key would make an honest log look forged.
  if (
    toBase64(logId(keys.ecdsa)) !== log.logId ||
    checkpointVerifierKeys(keys).join() !== log.verifierKeys.join()
  )
    throw new PkiError('TRUST_FILE_INVALID', 'the origin and the keys do not match their other forms');
  const restored = frozen && log.restoredAt !== undefined && { restoredAt: Date.parse(log.restoredAt) };
  return { name, kind, frozen, ...restored, ...keys };
}
