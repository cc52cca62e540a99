import type { GeneralName } from '@rootline/x509';

export interface Proof {
  /** One of the ordered names, without a wildcard's `*.`. */
  readonly name: GeneralName;
  /** Base64url, and so safe in a path. */
  readonly token: string;
  readonly keyAuthorization: string;
  readonly accountUrl: string;
}

export interface Solver {
  /** The challenge that it answers, such as `http-01`. */
  readonly type: string;
  /**
   * Resolves once the server can find the proof, with the function that withdraws it.
   * It is called for one proof after another, and several stand at once.
   */
  present(proof: Proof): Promise<() => void | Promise<void>>;
}
