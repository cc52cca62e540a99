import { mkdtempDisposableSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { readDatabaseUrl } from './database-login.ts';

const DATABASE_URL = 'postgres://pki_ca:secret@db.example.internal/pki';

it.each(['utf8', 'utf16le'] as const)(
  'reads a URL in %s with a BOM, CRLF and spaces around it',
  (encoding) => {
    using directory = mkdtempDisposableSync(join(tmpdir(), 'rootline-login-'));
    const file = join(directory.path, 'database-url');
    writeFileSync(file, `\uFEFF\r\n ${DATABASE_URL} \r\n\r\n`, encoding);
    expect(readDatabaseUrl(file)).toBe(DATABASE_URL);
  },
);
