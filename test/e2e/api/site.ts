import { fromDataDirectory, type RootlineClient } from '@rootline/client';
import { CertificateService } from '@rootline/contracts';
import { afterAll } from 'vitest';
import { z } from 'zod';
import { clientOf } from '../../support/api.ts';
import { Rootline } from '../../support/rootline.ts';

export const RPC = CertificateService.method;
export const SCOPE = { profiles: ['hybrid', 'classic', 'ml-dsa'], names: { dns: ['*.team.test'] } };

export const rootline = await Rootline.start({
  ROOTLINE_LOG_LEVEL: 'debug',
  ROOTLINE_DEVICE_SECURITY_KEYS: '{"conveyance": "none"}',
});
afterAll(() => rootline[Symbol.asyncDispose]());

export const document: any = await (await rootline.fetch('/api/openapi.json')).json();
export const described: any[] = Object.values<object>(document.paths).flatMap(Object.values);
export const answered = new Set<string>();

export const schemaOf = (content: any) => z.fromJSONSchema((Object.values(content)[0] as any).schema);

/** Holds every answer that the client gets to the served OpenAPI document. */
export function checked(client: RootlineClient) {
  for (const { operationId, responses } of described) {
    const call = (client as any)[operationId];
    (client as any)[operationId] = async (...given: unknown[]) => {
      const answer = await call(...given);
      schemaOf(responses[200].content).parse(answer);
      answered.add(operationId);
      return answer;
    };
  }
  return client;
}

export const admin = checked(await fromDataDirectory(rootline.path()));

export async function newTeam(owner: string, scope: object = SCOPE) {
  const { key: apiKey } = await admin.createApiKey({ role: 'issuer', owner, ...scope });
  return Object.assign(checked(clientOf(rootline, { apiKey })), { apiKey });
}

export const askedBy = ({ options }: any) => ({
  rpId: 'localhost',
  origin: rootline.url,
  challenge: Buffer.from(options.challenge, 'base64url'),
});
