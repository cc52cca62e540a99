import { PkiError } from '@rootline/errors';

/** The result has no trailing slash. */
export function parseServerUrl(text: string): string {
  const url = URL.parse(text);
  // It is not quoted, since it may hold a password.
  if (url?.protocol !== 'https:' || url.href !== url.origin + url.pathname)
    throw new PkiError('USAGE', "the server's URL must be https://, without credentials or a query");
  return url.href.replace(/\/+$/, '');
}
