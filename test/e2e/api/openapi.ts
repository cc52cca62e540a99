import { describe, expect, it } from 'vitest';
import { adminOf, type Caller } from '../../support/api.ts';
import { answered, described, document, rootline, schemaOf } from './site.ts';

const send = (line: string, { apiKey }: Caller, body = '{}') => {
  const [method, path] = line.split(' ');
  return rootline.fetch(`/api/v1${path}`, {
    method,
    body: method === 'POST' ? body : undefined,
    headers: { 'content-type': 'application/json', ...(apiKey && { authorization: `Bearer ${apiKey}` }) },
  });
};

describe('the OpenAPI document', () => {
  it('describes refusals, which quote nothing of a body', async () => {
    const anonymous = await send('GET /whoami', {});
    expect([anonymous.status, anonymous.headers.get('www-authenticate')]).toEqual([
      401,
      'Bearer realm="rootline"',
    ]);
    const broken = await send('POST /keys', adminOf(rootline), '{"owner": hunter2');
    for (const response of [anonymous, broken]) {
      const problem = await response.json();
      expect(response.headers.get('content-type')).toBe('application/problem+json');
      expect(schemaOf(document.components.responses.Problem.content).parse(problem)).toMatchObject({
        status: response.status,
      });
      expect(JSON.stringify(problem)).not.toContain('hunter2');
    }
  });

  it('has been held to a real answer of every operation', () => {
    expect([...answered].sort()).toEqual(described.map(({ operationId }) => operationId).sort());
  });
});
