import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { HealthCheck } from '@rootline/client';
import { parseServerUrl } from '@rootline/client/server-url';
import { codeOf } from '@rootline/errors';
import { probe, type Probed } from '../connection/probe.ts';
import { type Server } from '../connection/server.ts';
import { certificatesToPem, readCertificateFiles } from '../input/files.ts';
import { readEndpoints } from '../installation/endpoints.ts';
import { causeOf, clockCheck, failed, ok } from './checks.ts';

export interface Reach {
  readonly checks: HealthCheck[];
  /** Whether its HTTPS answers and verifies. */
  readonly answers: boolean;
}

type Address = { url: string; roots: string | undefined };

const START = 'Start it with `rootline serve`, or `rootline cluster`.';

async function addressIn(dataDir: string, given: string | undefined): Promise<Address | HealthCheck> {
  if (!existsSync(dataDir)) {
    const remedy =
      'Start a server with `rootline serve`, name its directory with --data-dir, or use `rootline login`.';
    return failed('server', `There is no data directory ${dataDir}.`, remedy);
  }
  const file = join(dataDir, 'endpoints.json');
  const url = await Promise.try(parseServerUrl, (await readEndpoints(dataDir))?.ca ?? '').catch(
    () => undefined,
  );
  if (url === undefined) {
    return existsSync(file)
      ? failed(
          'server',
          `${file} is damaged or cannot be read.`,
          'Let this user read it, or start the server again.',
        )
      : failed('server', `No server is ready in ${dataDir}, or this user may not look there.`, START);
  }
  try {
    return {
      url,
      roots: given ?? certificatesToPem(await readCertificateFiles([join(dataDir, 'root.pem')])),
    };
  } catch (error) {
    return failed('root', causeOf(error), 'Start the server again, which writes it anew.');
  }
}

function refusalOf(error: unknown, server: Server): HealthCheck {
  const reason = codeOf((error as Error).cause) ?? '';
  if (['CERT_NOT_YET_VALID', 'CERT_HAS_EXPIRED'].includes(reason))
    return failed(
      'local-clock',
      causeOf(error),
      "Check this machine's clock, and then the server's clock and logs.",
    );
  if (reason === 'ERR_TLS_CERT_ALTNAME_INVALID')
    return failed(
      'server',
      causeOf(error),
      "Use the server's public URL, or correct its ROOTLINE_PUBLIC_URL.",
    );
  if (codeOf(error) === 'SERVER_UNTRUSTED') {
    const remedy =
      'The root is not that of the server at this address. Give the right --root, or run `rootline login` again.';
    return failed('root', causeOf(error), remedy);
  }
  return 'dataDir' in server && reason === 'ECONNREFUSED'
    ? failed('server', `${causeOf(error)} endpoints.json is stale, as after a kill.`, START)
    : failed('server', causeOf(error), 'See that the server runs, and check the URL and the network.');
}

function readinessOf(url: string, { status, body }: Probed): HealthCheck {
  // A proxy may keep the route to itself.
  if (status < 500) return ok('server', `${url} answers.`);
  const reason = /"detail":"([^"\\]{1,300})"/.exec(Buffer.from(body).toString())?.[1] ?? `status ${status}`;
  const remedy = /database/i.test(reason)
    ? 'See that PostgreSQL runs and that the server reaches it.'
    : 'Read its logs.';
  return failed('server', `${url} is not ready: ${reason.replace(/\.$/, '')}.`, remedy);
}

/** All that can be learnt without a credential. */
export async function reach(server: Server): Promise<Reach> {
  const address = 'dataDir' in server ? await addressIn(server.dataDir, server.roots) : server;
  if ('status' in address) return { checks: [address], answers: false };
  const asked = Date.now();
  try {
    const answer = await probe(`${address.url}/readyz`, address.roots);
    const clock = answer.time === undefined ? [] : [clockCheck(answer.time, asked - 1000, Date.now())];
    return { checks: [readinessOf(address.url, answer), ...clock], answers: true };
  } catch (error) {
    return { checks: [refusalOf(error, server)], answers: false };
  }
}
