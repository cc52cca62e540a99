import type { Authority } from '../../authority.ts';
import type { Operations } from '../operation.ts';

const DAY_MS = 86_400_000;

export function historyOperations({ context }: Authority): Operations<'getIssuanceHistory'> {
  return {
    async getIssuanceHistory({ input: { days }, now }) {
      const dates = Array.from({ length: days }, (_, at) =>
        new Date(now.getTime() - (days - 1 - at) * DAY_MS).toISOString().slice(0, 10),
      );
      const rows = await context.database.query<{ date: string; form: string; count: number }>(
        `SELECT day::text AS date, form, count FROM (
           SELECT created_at::date AS day, form, count(*) FROM ca.certificates
           WHERE created_at >= $1 AND kind = 'leaf' AND der IS NOT NULL GROUP BY 1, 2
         ) counted`,
        [dates[0]],
      );
      const byDate = Map.groupBy(rows, ({ date }) => date);
      return {
        days: dates.map((date) => ({
          date,
          forms: Object.fromEntries((byDate.get(date) ?? []).map(({ form, count }) => [form, count])),
        })),
      };
    },
  };
}
