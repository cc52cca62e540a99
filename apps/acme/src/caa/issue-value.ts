export interface IssueValue {
  /** Lowercase. Empty if the record names no issuer. */
  readonly issuer: string;
  /** In order, with lowercase tags. A tag may repeat. */
  readonly parameters: readonly (readonly [tag: string, value: string])[];
}

const LABEL = /^(?!-)[a-z\d-]+(?<!-)$/i;
const VALUE = /^[!-~]*$/;

/** Only spaces and tabs. A pattern for the end would take quadratic time. */
function trim(text: string): string {
  let end = text.length;
  while (text[end - 1] === ' ' || text[end - 1] === '\t') end--;
  return text.slice(0, end).replace(/^[ \t]+/, '');
}

/** The value of an `issue` or `issuewild` record (RFC 8659 §4.2), or undefined if it is ill-formed. */
export function parseIssueValue(text: string): IssueValue | undefined {
  const [issuer = '', ...parts] = text.split(';').map(trim);
  if (issuer !== '' && !issuer.split('.').every((label) => LABEL.test(label))) return undefined;

  const parameters: [string, string][] = [];
  // The semicolon after the issuer needs no parameter. Any later one does.
  for (const part of parts.length === 1 && parts[0] === '' ? [] : parts) {
    const equals = part.indexOf('=');
    const [tag, value] = [trim(part.slice(0, equals)), trim(part.slice(equals + 1))];
    if (equals < 0 || !LABEL.test(tag) || !VALUE.test(value)) return undefined;
    parameters.push([tag.toLowerCase(), value]);
  }
  return { issuer: issuer.toLowerCase(), parameters };
}

/** RFC 8657 §4. An ill-formed list allows no method. */
export function parseMethods(value: string): string[] {
  const methods = value.split(',');
  return methods.every((method) => /^[a-z\d-]+$/i.test(method)) ? methods : [];
}
