import { readdir, readFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { gzipSync } from 'node:zlib';
import { codeOf } from '@rootline/errors';

const TYPES: Record<string, string> = {
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
};

export interface Asset {
  readonly type: string;
  readonly bytes: Buffer;
  gzipped(): Buffer;
}

export interface Build {
  readonly page: string;
  /** By file name, which holds a hash of the content. */
  readonly assets: ReadonlyMap<string, Asset>;
}

async function readAsset(directory: URL, name: string): Promise<[string, Asset]> {
  const bytes = await readFile(new URL(name, directory));
  const type = TYPES[extname(name)] ?? 'application/octet-stream';
  let gzipped: Buffer | undefined;
  return [name, { type, bytes, gzipped: () => (gzipped ??= gzipSync(bytes)) }];
}

/** All of it is read at the start, so no request names a file, and a later build disturbs nothing. */
export async function readBuild(directory: URL): Promise<Build | undefined> {
  const assets = new URL('assets/', directory);
  try {
    return {
      page: await readFile(new URL('index.html', directory), 'utf8'),
      assets: new Map(await Promise.all((await readdir(assets)).map((name) => readAsset(assets, name)))),
    };
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}
