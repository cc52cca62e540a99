/** RFC 9110 §10.2.3: seconds, or a date. */
export function parseRetryAfter(header: string | undefined, now: Date): number | undefined {
  if (header === undefined) return undefined;
  if (/^\d+$/.test(header)) return Number(header) * 1000;
  // Date.parse would take almost anything, and reads a date without a zone as local.
  const time = /^[A-Z][a-z]+,? /.test(header) ? Date.parse(header.replace(/( GMT)?$/, ' GMT')) : NaN;
  return Number.isNaN(time) ? undefined : Math.max(0, time - now.getTime());
}

const LINK = /<([^<>]*)>((?:"(?:[^"\\]|\\.)*"|[^",<])*)/g;
const PARAMETER = /;\s*([\w*-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s;]*))/g;

/** The targets of one relation in a Link header (RFC 8288 §3), made absolute. */
export function parseLinks(header: string, relation: string, base: string): string[] {
  return [...header.matchAll(LINK)].flatMap(([, target = '', parameters = '']) => {
    const rel = [...parameters.matchAll(PARAMETER)].find(([, name]) => name?.toLowerCase() === 'rel');
    const relations = (rel?.[2] ?? rel?.[3] ?? '').toLowerCase().split(/\s+/);
    return relations.includes(relation) ? (absoluteUrl(target, base) ?? []) : [];
  });
}

/** An absolute URL stays as it was written, since servers compare and hash it (RFC 8555 §6.4). */
export function absoluteUrl(reference: string, base: string): string | undefined {
  return URL.canParse(reference) ? reference : URL.parse(reference, base)?.href;
}
