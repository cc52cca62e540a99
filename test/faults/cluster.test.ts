import { afterAll, beforeAll } from 'vitest';
import { runCampaign } from './campaign.ts';
import type { Evidence } from './checker/inspect.ts';
import { KAFKA_PLANTS } from './checker/plants.ts';
import { checkWith } from './checker/tests.ts';
import { CLUSTER_FAULTS } from './kinds/index.ts';
import { Cluster } from './targets/cluster.ts';

const target = new Cluster();
let evidence: Evidence;
// Each wait inside has a deadline of its own.
beforeAll(async () => void (evidence = await runCampaign('cluster', target, CLUSTER_FAULTS)), 0);
afterAll(() => target[Symbol.asyncDispose]());

checkWith(KAFKA_PLANTS, () => evidence);
