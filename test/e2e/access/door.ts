/** One way into the product, with the callers who try it. */
export interface Door {
  /** Its routes or RPCs, as the product gives them. */
  readonly served: readonly string[];
  readonly callers: readonly string[];
  /** It fails the test for an answer that is neither an admission nor the proper refusal. */
  admits(caller: string, line: string, who: string): Promise<boolean>;
}

/** The caller without a credential. */
export const STRANGER = 'stranger';
