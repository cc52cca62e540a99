import { startTestServer } from '@rootline/platform/testing/https';
import { expect, it } from 'vitest';
import { DeviceClient } from './device-client.ts';

it("refuses answers that are not an attestation CA's", async () => {
  using server = await startTestServer((_, response) => void response.end('{"chain":"none"}'));
  using client = new DeviceClient({ url: server.url, roots: server.roots });
  await expect(client.attest({})).rejects.toThrow('not that of an attestation CA');
  await expect(client.secret(new Uint8Array(32))).rejects.toThrow('not that of an attestation CA');
});

it("ends a call with its signal's reason", async () => {
  const controller = new AbortController();
  using server = await startTestServer(() => controller.abort(new Error('stopped')));
  using client = new DeviceClient({ url: server.url, roots: server.roots, signal: controller.signal });
  await expect(client.enroll('')).rejects.toThrow(/^stopped$/);
});
