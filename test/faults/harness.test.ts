import { readlinkSync } from 'node:fs';
import { afterEach, expect, it, vi } from 'vitest';
import { schedule } from './schedule.ts';
import { Disk } from './tools/disk.ts';

const KINDS = ['a', 'b', 'c', 'd', 'e', 'f', 'g'];

afterEach(() => void vi.unstubAllEnvs());

it('plans every kind, however few faults are asked for', () => {
  expect(schedule(KINDS, 0, 1).toSorted()).toEqual(KINDS);
});

it('plans as many faults as are asked for, in an order that the seed alone decides', () => {
  expect(schedule(KINDS, 30, 1)).toHaveLength(30);
  expect(schedule(KINDS, 30, 1)).toEqual(schedule(KINDS, 30, 1));
  expect(schedule(KINDS, 30, 1)).not.toEqual(schedule(KINDS, 30, 2));
});

it.for([undefined, readlinkSync('/proc/self/ns/mnt')])(
  'mounts nothing unless it has left the mount namespace of its caller (%#)',
  async (outer) => {
    vi.stubEnv('TEST_OUTER_MOUNTS', outer);
    await expect(Disk.mount()).rejects.toThrow('npm run test:faults');
  },
);
