/** What a form holds. Spaces around a value come from pasting, and an empty field is one left out. */
export class FormValues {
  readonly #data: FormData;

  constructor(form: HTMLFormElement) {
    this.#data = new FormData(form);
  }

  all(name: string): string[] {
    return this.#data.getAll(name).flatMap((value) => (typeof value === 'string' && value.trim()) || []);
  }

  optional(name: string): string | undefined {
    return this.all(name)[0];
  }

  text(name: string): string {
    return this.optional(name) ?? '';
  }

  number(name: string): number | undefined {
    const text = this.optional(name);
    return text === undefined ? undefined : Number(text);
  }

  /** Parted by white space, with or without a comma before it. */
  words(name: string): string[] {
    return this.text(name)
      .split(/,?(?:\s+|$)/)
      .filter(Boolean);
  }
}
