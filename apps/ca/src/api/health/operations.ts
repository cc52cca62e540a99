import type { Authority } from '../../authority.ts';
import type { Operations } from '../operation.ts';
import { judge } from './checks.ts';
import { gatherFacts } from './facts.ts';

export function healthOperations(authority: Authority): Operations<'getHealth'> {
  return {
    async getHealth() {
      const facts = await gatherFacts(authority);
      const now = new Date();
      return { time: now.toISOString(), checks: judge(facts, now) };
    },
  };
}
