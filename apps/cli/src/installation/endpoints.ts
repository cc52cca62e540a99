import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { decodeText } from '@rootline/codec';

export interface Endpoints {
  readonly acme: string;
  readonly ca: string;
  /** The base of the URLs under `/api/v1/signing`. */
  readonly signing: string;
  /** The base of `/api/v1/devices`, `/.well-known/est`, `/enroll`, `/attest` and `/secret`. */
  readonly enrollment: string;
  readonly log: string;
  /** `host:port`. */
  readonly grpc: string;
  /** Likewise, for `SigningService`. It differs from `grpc` only in a cluster. */
  readonly signingGrpc: string;
  /** `host:port`, or several with commas between. */
  readonly kafka?: string;
}

/** Undefined unless a server runs in the directory, or was killed there, and this user can read what it wrote. */
export async function readEndpoints(dataDir: string): Promise<Partial<Endpoints> | undefined> {
  try {
    const members = JSON.parse(decodeText(await readFile(join(dataDir, 'endpoints.json')))) as object;
    return Object.fromEntries(Object.entries(members).filter(([, value]) => typeof value === 'string'));
  } catch {
    return undefined;
  }
}
