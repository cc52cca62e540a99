import { readFile } from 'node:fs/promises';
import { decodeText } from '@rootline/codec';
import { type Config, OutboundClient, readPasswordFile, variableOf } from '@rootline/platform';
import { z } from 'zod';

export type TokenIssuer = Config['apiTokenIssuers'][string];

const DEADLINE_MS = 4000;
const MAX_BYTES = 256 * 1024;
const SETTING = variableOf('apiTokenIssuers');

const Discovery = z.object({ issuer: z.string(), jwks_uri: z.url({ protocol: /^https$/ }) });

/** The parser's own message would quote the text. */
function parseJson(bytes: Uint8Array): unknown {
  try {
    return JSON.parse(decodeText(bytes));
  } catch {
    throw new Error('the document is not JSON');
  }
}

/** Returns a function that gets an issuer's JWK set anew, within one deadline. */
export function keySourceOf(
  { issuer, jwksUrl, jwksFile, caFile, tokenFile }: TokenIssuer,
  deadlineMs = DEADLINE_MS,
): () => Promise<unknown> {
  if (jwksFile !== undefined) return async () => parseJson(await readFile(jwksFile));
  const client = new OutboundClient({ setting: SETTING, caFile, maxAnswerBytes: MAX_BYTES });
  const configuredOrigin = new URL(jwksUrl ?? issuer).origin;

  return async () => {
    const signal = AbortSignal.timeout(deadlineMs);
    const get = async (url: string): Promise<unknown> => {
      // Read each time, since Kubernetes replaces it. It never goes to a host that discovery named.
      const sendsToken = tokenFile !== undefined && new URL(url).origin === configuredOrigin;
      const headers = sendsToken ? { authorization: `Bearer ${readPasswordFile(SETTING, tokenFile)}` } : {};
      const { status, body } = await client.send(url, { headers, signal });
      if (status !== 200) throw new Error(`the answer has status ${status}`);
      return parseJson(body);
    };
    if (jwksUrl !== undefined) return get(jwksUrl);
    const found = Discovery.safeParse(
      await get(`${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`),
    );
    // OpenID Connect Discovery 1.0 §4.3.
    if (found.data?.issuer !== issuer)
      throw new Error('its discovery document must name the same issuer, and an https:// jwks_uri');
    return get(found.data.jwks_uri);
  };
}
