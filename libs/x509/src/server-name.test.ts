import { expect, it } from 'vitest';
import { serverNameOf } from './server-name.ts';

it('gives the reverse name of RFC 3596 §2.5', () => {
  expect(serverNameOf({ type: 'ip', value: '4321:0:1:2:3:4:567:89ab' })).toBe(
    'b.a.9.8.7.6.5.0.4.0.0.0.3.0.0.0.2.0.0.0.1.0.0.0.0.0.0.0.1.2.3.4.ip6.arpa',
  );
});
