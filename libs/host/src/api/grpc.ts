/** Protobuf's empty fields are the ones that were left out. */
export function inputOf(fields: Record<string, unknown>): object {
  return Object.fromEntries(Object.entries(fields).filter(([name, value]) => value && !name.startsWith('$')));
}
