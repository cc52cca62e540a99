import { messageOf, PkiError } from '@rootline/errors';
import { readRootsFile } from '@rootline/platform';
import type { ClientConfig } from 'pg';
import { parseIntoClientConfig } from 'pg-connection-string';

const VERIFYING_MODES = ['require', 'verify-ca', 'verify-full'];

// pg takes any parameter for an option of its own, and `connectionString` would override our TLS
// options. A misspelt `sslmode` would mean no TLS at all.
const PARAMETERS = [
  ...['host', 'port', 'user', 'password', 'application_name', 'options', 'client_encoding', 'replication'],
  ...['ssl', 'sslmode', 'sslrootcert', 'sslcert', 'sslkey', 'sslnegotiation'],
];

const refuse = (cause: string): PkiError =>
  new PkiError('SETTING_INVALID', `ROOTLINE_DATABASE_URL ${cause}; correct it.`);

/**
 * Reads a PostgreSQL URL. TLS is either off or fully verified, whatever the URL or the environment
 * says: libpq's `require`, which checks nothing, is taken for `verify-full`.
 */
export function connectionConfig(url: string, env = process.env): ClientConfig {
  const [base = '', ...rest] = url.split('?');
  // libpq, unlike a web form, leaves "+" as it is.
  const query = new URLSearchParams(rest.join('?').replaceAll('+', '%2B'));
  const names = [...query.keys()];
  // The name is not repeated: it may be the rest of a password that has a "?".
  if (names.some((name) => !PARAMETERS.includes(name))) {
    throw refuse(`has a parameter other than ${PARAMETERS.join(', ')}`);
  }
  if (new Set(names).size < names.length) throw refuse('has a parameter twice');
  const take = (name: string): string | undefined => {
    const value = query.get(name) ?? undefined;
    query.delete(name);
    return value;
  };
  const roots = take('sslrootcert');
  const impliesTls =
    roots !== undefined ||
    query.has('sslcert') ||
    query.has('sslkey') ||
    query.get('sslnegotiation') === 'direct' ||
    // The environment can turn TLS on, and never off.
    VERIFYING_MODES.includes(env.PGSSLMODE ?? '');
  const flag = take('ssl');
  const mode =
    take('sslmode') ?? (impliesTls || (flag && !['0', 'false'].includes(flag)) ? 'verify-full' : 'disable');
  if (mode !== 'disable' && !VERIFYING_MODES.includes(mode)) {
    throw refuse(
      'must have sslmode=verify-full or sslmode=disable, since TLS is never optional or unverified',
    );
  }

  let config: ClientConfig;
  try {
    config = parseIntoClientConfig(`${base}?${query.toString().replaceAll('+', '%20')}`);
  } catch (error) {
    throw refuse(`cannot be read (${messageOf(error)}; percent-encode special characters of the password)`);
  }
  const host = config.host?.replace(/^\[(.*)\]$/, '$1');
  if (mode === 'disable') return { ...config, host, ssl: false };

  const ca =
    roots === undefined || roots === 'system'
      ? undefined
      : readRootsFile('sslrootcert in ROOTLINE_DATABASE_URL', roots);
  // Without `host`, the certificate of a server named by its IP address is checked against "localhost".
  const verified = { ca, host, rejectUnauthorized: true };
  return { ...config, host, ssl: { ...(config.ssl as object | undefined), ...verified } };
}

// What every statement here counts on, whatever the server's, the database's or the role's own default is.
const FIXED_SETTINGS = [
  // Acknowledged means durable.
  'synchronous_commit=on',
  // A statement must see what was committed while it, or the one before it, waited for a lock.
  'default_transaction_isolation=read\\ committed',
  // pg reads a time in any other style as null, which for a revocation would mean that there is none.
  'DateStyle=ISO',
];

export const HAS_FIXED_SETTINGS = `
  SELECT WHERE current_setting('synchronous_commit') = 'on' AND current_setting('DateStyle') LIKE 'ISO%'
    AND current_setting('default_transaction_isolation') = 'read committed'`;

/** Each setting is `name=value`. They and the fixed ones outrank the URL's own. */
export function withSettings(connection: ClientConfig, settings: readonly string[]): ClientConfig {
  const options = [...FIXED_SETTINGS, ...settings].map((setting) => `-c ${setting}`);
  return { ...connection, options: [connection.options ?? '', ...options].join(' ') };
}

export function passwordIn(url: string): string {
  const { password } = connectionConfig(url);
  return typeof password === 'string' ? password : '';
}

/** The same server and TLS settings for another role, with nothing that proves the first one's identity. */
export function urlAs(url: string, login: { user: string; password: string; database: string }): string {
  const [base = '', ...rest] = url.split('?');
  const [, scheme = '', server = ''] = /^(\w+):\/\/(?:[^/]*@)?([^/]*)/.exec(base) ?? [];
  const given = rest.join('?').split('&').filter(Boolean);
  const nameOf = (parameter: string): string => [...new URLSearchParams(parameter).keys()].join();
  const kept = given.filter((one) => !['user', 'password', 'sslcert', 'sslkey'].includes(nameOf(one)));
  // A client certificate alone may have been what asked for TLS.
  if (connectionConfig(url).ssl && !kept.some((one) => nameOf(one) === 'sslmode'))
    kept.push('sslmode=verify-full');
  const credentials = [login.user, login.password].map(encodeURIComponent).join(':');
  const query = kept.length > 0 ? `?${kept.join('&')}` : '';
  return `${scheme}://${credentials}@${server}/${encodeURI(login.database)}${query}`;
}
