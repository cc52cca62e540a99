const numbers = new Intl.NumberFormat('en');
const distances = new Intl.RelativeTimeFormat('en');
const UNITS = [
  ['year', 365 * 86_400_000],
  ['day', 86_400_000],
  ['hour', 3_600_000],
  ['minute', 60_000],
] as const;

export const formatCount = (count: number): string => numbers.format(count);

export const plural = (count: number, noun: string): string =>
  `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;

/** In UTC, as in certificates and the log. */
export const formatTime = (time: string | number): string =>
  `${new Date(time).toISOString().slice(0, 16).replace('T', ' ')} UTC`;

export function formatDistance(time: string | number, now = Date.now()): string {
  const distance = new Date(time).getTime() - now;
  const [unit, length] = UNITS.find(([, each]) => Math.abs(distance) >= 1.5 * each) ?? UNITS[3];
  if (Math.abs(distance) < length) return distance > 0 ? 'within a minute' : 'just now';
  return distances.format(Math.round(distance / length), unit);
}

export const sentence = (text: string): string =>
  text.charAt(0).toUpperCase() + text.slice(1) + (/[.?!]$/.test(text) ? '' : '.');
