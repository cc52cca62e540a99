import { type LogSource, readAtMost, tooLarge } from '@rootline/audit/reading';
import { messageOf, PkiError } from '@rootline/errors';
import { ApiError, request } from '../../api/http.ts';

/** The server that the console came from. It is believed no more than any other source. */
export const server: LogSource = {
  location: 'the server',
  async read(path, maxBytes) {
    let bytes: Uint8Array | undefined;
    try {
      // A cached tile would hide that the server has lost it.
      const { body } = await request(`/${path}`, { cache: 'no-store' });
      bytes = body ? await readAtMost(body, maxBytes) : new Uint8Array();
    } catch (error) {
      const status = error instanceof ApiError ? error.status : 0;
      if (status === 404) return undefined;
      const code = status === 401 || status === 403 ? 'AUDIT_ACCESS_REFUSED' : 'UNAVAILABLE';
      throw new PkiError(code, `${path} cannot be read: ${messageOf(error)}`);
    }
    if (!bytes) throw tooLarge(path, maxBytes);
    return bytes;
  },
};
