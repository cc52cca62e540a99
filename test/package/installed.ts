import { inject } from 'vitest';

export interface InstalledPackage {
  /** The npm project that it is installed in, outside the checkout. Every user can read it; change nothing. */
  readonly directory: string;
  /** The `rootline` command. */
  readonly command: string;
  /** `node_modules/rootline`. */
  readonly packageDirectory: string;
  readonly tarball: string;
}

declare module 'vitest' {
  interface ProvidedContext {
    installedPackage: InstalledPackage;
  }
}

/** The working tree as `npm pack` gives it, installed without install scripts. That is done once for a run. */
export const installedPackage = (): InstalledPackage => inject('installedPackage');
