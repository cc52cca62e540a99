import { describe, expect, it } from 'vitest';
import { expectProblem } from '../../../support/acme-checks.ts';
import { client, newName } from './site.ts';

const [HOUR, DAY] = [3_600_000, 86_400_000];
const fromNow = (ms: number) => new Date(Date.now() + ms).toISOString().replace(/\.\d+/, '');

/** The profile's lifetime is six days. */
const issue = (period: object) => client.issue([newName()], undefined, { profile: 'short', ...period });

describe('notBefore and notAfter', () => {
  it.each([
    ['a period that has begun', -HOUR / 2, DAY],
    ['a later period', DAY, 2 * DAY],
    ['the whole lifetime', HOUR, HOUR + 6 * DAY - 2000],
  ])('give exactly %s', async (_, from, to) => {
    const period = { notBefore: fromNow(from), notAfter: fromNow(to) };
    const { order, leaf } = await issue(period);
    expect(order).toMatchObject(period);
    expect([leaf.validFromDate, leaf.validToDate]).toEqual([
      new Date(period.notBefore),
      new Date(period.notAfter),
    ]);
  });

  it('work alone', async () => {
    const time = fromNow(DAY);
    const { leaf: ending } = await issue({ notAfter: time });
    expect(ending.validToDate).toEqual(new Date(time));
    expect(ending.validFromDate.getTime()).toBeLessThanOrEqual(Date.now());
    const { leaf: starting } = await issue({ notBefore: time });
    expect([starting.validFromDate, starting.validToDate]).toEqual([
      new Date(time),
      new Date(Date.parse(time) + 6 * DAY),
    ]);
  });

  it.each([
    ['T12:00:00+05:30', 'T06:30:00Z'],
    ['t12:00:00z', 'T12:00:00Z'],
    ['T12:00:00.999999999Z', 'T12:00:00Z'],
  ])('read %s as %s', async (given, meant) => {
    const day = fromNow(2 * DAY).slice(0, 10);
    expect((await issue({ notAfter: day + given })).leaf.validToDate).toEqual(new Date(day + meant));
  });

  it.each([null, '', '0001-01-01T00:00:00Z'])('take %j for not set', async (unset) => {
    const order = await client.order([newName()], { notBefore: unset, notAfter: unset });
    expect([order.notBefore, order.notAfter]).toEqual([undefined, undefined]);
  });

  it('end the order no later than the certificate', async () => {
    const notAfter = fromNow(HOUR);
    expect(Date.parse((await client.order([newName()], { notAfter })).expires)).toBe(Date.parse(notAfter));
  });

  it.each([
    [/future/, { notAfter: fromNow(-HOUR) }],
    [/before notAfter/, { notBefore: fromNow(2 * DAY), notAfter: fromNow(DAY) }],
    [/lifetime of at most/, { notAfter: fromNow(7 * DAY) }],
    [/lifetime of at most/, { notBefore: fromNow(DAY), notAfter: fromNow(7 * DAY + HOUR) }],
    [/lifetime of at most/, { notAfter: '9999-12-31T23:59:59-23:59' }],
    [/at most an hour before/, { notBefore: fromNow(-2 * HOUR) }],
    [/at most an hour before/, { notBefore: '0000-01-01T00:00:00+23:59' }],
    [/from now/, { notBefore: fromNow(7 * DAY) }],
  ])('are refused with %s', async (detail, period) => {
    const answer = await client.newOrder([newName()], { profile: 'short', ...period });
    expectProblem(answer, '400 malformed PERIOD_FORBIDDEN');
    expect(answer.body.detail).toMatch(detail);
  });

  it.each(['tomorrow', '2099-01-01', '2099-01-01T00:00:00', '2099-02-30T00:00:00Z', 4_000_000_000])(
    'are refused for %j, which is no RFC 3339 time',
    async (time) => {
      for (const member of ['notBefore', 'notAfter']) {
        const answer = await client.newOrder([newName()], { [member]: time });
        expectProblem(answer, '400 malformed REQUEST_INVALID');
        expect(answer.body.detail).toContain(member);
      }
    },
  );
});
