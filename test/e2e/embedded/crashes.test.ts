import { existsSync, readdirSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { AcmeClient } from '../../support/acme-client.ts';
import { auditLog } from '../../support/log-reader.ts';
import { Rootline } from '../../support/rootline.ts';
import { until } from '../../support/wait.ts';

describe('kill -9 during the first start', () => {
  it('is survived at every stage, and ends in one CA', async () => {
    await using rootline = await Rootline.prepare({ ROOTLINE_LOG_LEVEL: 'debug' });
    const has = (pattern: RegExp) => () =>
      existsSync(rootline.path()) && readdirSync(rootline.path()).some((name) => pattern.test(name));
    const called = (text: string) => () => rootline.child.stderr.includes(text);
    const stages = [
      has(/^postgres./),
      has(/^postgres$/),
      has(/^master\.key$/),
      called('EnsureKey","caller":"transparency-log'),
      called('EnsureKey","caller":"ca'),
      called('Sign","caller":"ca'),
      called('RegisterIssuer'),
      has(/^installation\.json$/),
    ];
    for (const isReached of stages) {
      const child = rootline.spawn();
      // A slow test may miss a stage, and then kills a later one.
      while (!isReached() && child.isRunning && !child.stdout) await setTimeout(1);
      expect(child.isRunning, child.stderr).toBe(true);
      await rootline.stop('SIGKILL');
    }

    await rootline.start();
    const { leaf, issuers } = await (await AcmeClient.register(rootline)).issue();
    const log = await auditLog(rootline);
    expect([log.count(leaf.raw), log.count(issuers[0]!.raw)]).toEqual([1, 1]);
    const subjects = log.entries.filter(({ chain }) => chain.length === 1);
    // A root and an issuing CA for each of the four forms.
    expect(subjects).toHaveLength(8);
  });
});

describe('the embedded PostgreSQL', () => {
  it('is stopped by a signal that arrives during the start', async () => {
    await using rootline = await Rootline.prepare();
    rootline.spawn();
    await until('PostgreSQL runs', () => existsSync(rootline.path('postgres/postmaster.pid')));
    expect(await rootline.stop('SIGINT')).toBe(0);
    expect(existsSync(rootline.path('postgres/postmaster.pid'))).toBe(false);
  });
});
