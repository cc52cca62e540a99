import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, PkiError } from '@rootline/errors';
import { describeFileError } from '@rootline/platform/files';
import { type LogSource, tooLarge } from './source.ts';

export function directorySource(directory: string): LogSource {
  return {
    location: directory,
    async read(path, maxBytes) {
      const file = join(directory, path);
      try {
        const facts = await stat(file);
        // A pipe or a device might never end.
        if (!facts.isFile()) return undefined;
        if (facts.size <= maxBytes) return await readFile(file);
      } catch (error) {
        if (['ENOENT', 'ENOTDIR'].includes(codeOf(error) ?? '')) return undefined;
        throw new PkiError('UNAVAILABLE', `cannot read ${file} (${describeFileError(error)})`);
      }
      throw tooLarge(file, maxBytes);
    },
  };
}
