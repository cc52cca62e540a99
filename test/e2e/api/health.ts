import { expect, it } from 'vitest';
import { admin, rootline } from './site.ts';

it('finds every service of a new installation healthy', async () => {
  const { checks } = await admin.getHealth();
  expect(checks.map(({ name, status }) => `${name} ${status}`)).toEqual(
    'clock database issuers offline-crls admin-key keys master-key log enrollment log-events kafka'
      .split(' ')
      .map((name) => `${name} ok`),
  );
  expect(checks.at(-1)!.detail).toMatch(rootline.endpoints.kafka ? /for Kafka/ : /^Not used/);
});
