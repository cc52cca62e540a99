import { describe, expect, it } from 'vitest';
import { type Invariant, INVARIANTS, violationsOf } from './check.ts';
import type { Evidence } from './inspect.ts';
import type { Plants } from './plants.ts';

/** One test for each invariant, and one for each planted violation. */
export function checkWith(plants: Plants, evidence: () => Evidence) {
  describe.for(Object.keys(INVARIANTS) as Invariant[])('%s', (invariant) => {
    it('holds', () => {
      expect(violationsOf(invariant, evidence())).toEqual([]);
    });

    for (const [name, plant] of Object.entries(plants[invariant] ?? {})) {
      it(`would be found broken by ${name}`, () => {
        const spoilt = structuredClone(evidence());
        const words = plant(spoilt);
        expect(violationsOf(invariant, spoilt)).toContainEqual(expect.stringContaining(words));
      });
    }
  });
}
