import { readFile, stat } from 'node:fs/promises';
import { isAbsolute } from 'node:path';
import { PkiError } from '@rootline/errors';
import {
  describeFileError,
  describeOutboundError,
  OutboundClient,
  readFor,
  variableOf,
} from '@rootline/platform';
import { RemoteList } from './remote-list.ts';

const TITLE = "Android's revocation list";
const SETTING = variableOf('deviceAndroidRevocationList');
const HOUR_MS = 3_600_000;
const AGES = { freshMs: HOUR_MS, maxAgeMs: 24 * HOUR_MS, pauseMs: 30_000 };
const DEADLINE_MS = 30_000;
const MAX_BYTES = 8 * 1024 * 1024;

type Parse = (bytes: Uint8Array) => ReadonlySet<string>;
type Source = (signal: AbortSignal) => Promise<ReadonlySet<string>>;

/** `location` is an absolute path or a URL. The source rejects with UNAVAILABLE when it has no list to trust. */
export function revocationSource(location: string, parse: Parse): Source {
  return isAbsolute(location) ? fileSource(location, parse) : urlSource(location, parse);
}

/** No older list stands in for a spoilt file: its operator may just have added a key to it. */
function fileSource(file: string, parse: Parse): Source {
  let kept = { version: '', list: readFor(SETTING, file, parse) };
  return async (signal) => {
    try {
      const { ino, size, ctimeNs } = await stat(file, { bigint: true });
      const version = [ino, size, ctimeNs].join();
      if (version !== kept.version) kept = { version, list: parse(await readFile(file, { signal })) };
      return kept.list;
    } catch (error) {
      throw new PkiError('UNAVAILABLE', `${TITLE} cannot be read (${describeFileError(error)})`);
    }
  };
}

function urlSource(url: string, parse: Parse): Source {
  const client = new OutboundClient({ setting: SETTING, maxAnswerBytes: MAX_BYTES, isBackground: true });
  const load = async (): Promise<ReadonlySet<string>> => {
    const signal = AbortSignal.timeout(DEADLINE_MS);
    const { status, body } = await client.send(url, { signal }).catch((error: unknown) => {
      throw new Error(describeOutboundError(error, signal));
    });
    if (status !== 200) throw new Error(`its server answered with status ${status}`);
    return parse(body);
  };
  const list = new RemoteList(TITLE, load, AGES);
  return (signal) => list.get(signal);
}
