import { administrativeAct } from '@rootline/events';
import { pageOf } from '@rootline/host/api';
import { listMoves, removeMoves } from '../../acme/moves.ts';
import { runCampaign, surveyCampaign } from '../../acme/renewals.ts';
import type { Authority } from '../../authority.ts';
import { wholeSeconds } from '../../profiles/validity.ts';
import type { Operations } from '../operation.ts';

export function renewalOperations(
  authority: Authority,
): Operations<'scheduleRenewal' | 'listProfileMoves' | 'undoProfileMoves'> {
  return {
    async scheduleRenewal({ principal: { actor }, input, now }) {
      const { start: from, within, moveTo, explanationUrl, dryRun, ...filters } = input;
      const start = new Date(wholeSeconds(from === undefined ? now.getTime() : Date.parse(from)));
      const end = new Date(start.getTime() + within);
      const campaign = { filters, start, end, moveTo, explanationUrl, actor };
      const reach = await surveyCampaign(authority, campaign, now);
      if (!dryRun && reach.certificates > 0) await runCampaign(authority, campaign, now);
      return { ...reach, start: start.toISOString(), end: end.toISOString() };
    },

    async listProfileMoves({ input: { cursor = '', limit } }) {
      // A profile's name has no slash.
      const [from = '', ...owner] = cursor.split('/');
      const found = await listMoves(authority.context.database, { owner: owner.join('/'), from }, limit + 1);
      return pageOf(found, limit, (last) => `${last.from}/${last.owner}`);
    },

    undoProfileMoves: ({ principal: { actor }, input }) =>
      authority.context.database.transaction(async (transaction) => {
        const act = administrativeAct(actor, 'profile-moves.undo', JSON.stringify(input));
        await authority.context.outbox.add(transaction, [act]);
        return { undone: await removeMoves(transaction, input) };
      }),
  };
}
