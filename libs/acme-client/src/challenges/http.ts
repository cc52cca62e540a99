// http-01 (RFC 8555 §8.3).
import { chmod, mkdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, messageOf, PkiError } from '@rootline/errors';
import { type ListenAddress, Listener } from './listener.ts';
import type { Solver } from './solver.ts';

// An import would also load Node's WebSocket client, which slows the start of a command.
const { createServer } = process.getBuiltinModule('node:http');

const FOLDERS = ['.well-known', '.well-known/acme-challenge'];
const pathOf = (token: string): string => `/.well-known/acme-challenge/${token}`;

export function httpSolver(address: ListenAddress): Solver {
  const server = createServer(({ url = '' }, response) => {
    const body = listener.values.get(url);
    response
      .writeHead(body === undefined ? 404 : 200, { 'content-type': 'application/octet-stream' })
      .end(body);
  });
  const listener = new Listener<string>(server, address);
  return {
    type: 'http-01',
    present: ({ token, keyAuthorization }) => listener.serve(pathOf(token), keyAuthorization),
  };
}

/** Modes are set outright, since the web server is another user and the umask may be strict. */
async function publish(webroot: string, file: string, content: string): Promise<void> {
  for (const folder of FOLDERS.map((name) => join(webroot, name))) {
    try {
      await mkdir(folder);
      await chmod(folder, 0o755);
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw error;
    }
  }
  // Made anew, so that a link in its place is not followed.
  await rm(file, { force: true });
  await writeFile(file, content, { flag: 'wx' });
  await chmod(file, 0o644);
}

/** `webroot` is the directory that a running web server serves as `/`. */
export function webrootSolver(webroot: string): Solver {
  return {
    type: 'http-01',
    async present({ token, keyAuthorization }) {
      const file = join(webroot, pathOf(token));
      await publish(webroot, file, keyAuthorization).catch((cause: unknown) => {
        throw new PkiError('FILE_UNWRITABLE', `cannot write to the webroot (${messageOf(cause)})`, { cause });
      });
      return () => rm(file, { force: true });
    },
  };
}
