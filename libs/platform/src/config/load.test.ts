import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import * as fc from 'fast-check';
import { afterAll, describe, expect, it } from 'vitest';
import { loadConfig } from './load.ts';
import { SETTINGS, variableOf } from './settings.ts';

const directory = mkdtempSync(join(tmpdir(), 'rootline-config-'));
const file = join(directory, 'rootline.yaml');
afterAll(() => rmSync(directory, { recursive: true }));

function fromFile(content: string | Buffer, env = {}, flags = {}) {
  writeFileSync(file, content);
  return loadConfig({ env: { ROOTLINE_CONFIG: file, ...env }, flags }).config;
}

const refusal = (code: string, part: string) =>
  expect.objectContaining({ code, message: expect.stringContaining(part) });

describe('settings', () => {
  it('have the published defaults', () => {
    expect(loadConfig({}).config).toMatchObject({
      dataDir: resolve('.rootline'),
      host: '127.0.0.1',
      port: 8443,
      httpPort: 8080,
      acmeHttp01Port: 80,
      acmeDnsServers: [],
      publicUrl: undefined,
      databaseUrl: undefined,
    });
  });

  it('come from a flag first, then a variable, then the file', () => {
    const config = fromFile(
      'port: 1\nhttpPort: 1\nacmeHttp01Port: 1',
      { ROOTLINE_PORT: '2', ROOTLINE_HTTP_PORT: '2' },
      { port: '3' },
    );
    expect([config.port, config.httpPort, config.acmeHttp01Port]).toEqual([3, 2, 1]);
  });

  it.each([
    ['ROOTLINE_PORT', ' 443\r', { port: 443 }],
    ['ROOTLINE_PORT', '', { port: 8443 }],
    ['ROOTLINE_PUBLIC_URL', 'https://CA.example:443/pki/', { publicUrl: 'https://ca.example/pki' }],
    [
      'ROOTLINE_ACME_DNS_SERVERS',
      '10.0.0.2, [::1]:5353;::1',
      { acmeDnsServers: ['10.0.0.2', '[::1]:5353', '::1'] },
    ],
    ['ROOTLINE_CERTIFICATE_LIFETIME', '36h', { certificateLifetime: 129_600_000 }],
    ['ROOTLINE_TLS_POST_QUANTUM', 'Require', { tlsPostQuantum: 'require' }],
  ])('read %s=%j', (variable, value, expected) => {
    expect(loadConfig({ env: { [variable]: value } }).config).toMatchObject(expected);
  });

  it.each([
    ['ROOTLINE_PORT', '65536'],
    ['ROOTLINE_PORT', '8e3'],
    ['ROOTLINE_ACME_HTTP01_PORT', '0'],
    ['ROOTLINE_PUBLIC_URL', 'http://ca.example'],
    ['ROOTLINE_PUBLIC_URL', 'https://ca.example/?a=b'],
    ['ROOTLINE_ACME_DNS_SERVERS', 'dns.example'],
    ['ROOTLINE_ACME_DNS_SERVERS', '10.0.0.2:0'],
    ['ROOTLINE_CERTIFICATE_LIFETIME', '90'],
    ['ROOTLINE_CERTIFICATE_LIFETIME', '826d'],
    ['ROOTLINE_CA_NAME', 'a\nb'],
    ['ROOTLINE_TLS_POST_QUANTUM', 'yes'],
  ])('refuse %s=%j, naming it', (variable, value) => {
    expect(() => loadConfig({ env: { [variable]: value } })).toThrow(refusal('SETTING_INVALID', variable));
  });

  it.each([
    ['ROOTLINE_DATABASE_URL', 'mysql://me:hunter2@db'],
    ['ROOTLINE_PUBLIC_URL', 'https://me:hunter2@ca.example'],
    ['ROOTLINE_DATABSE_URL', 'postgres://me:hunter2@db'],
  ])('never repeat the password in %s', (variable, value) => {
    expect(() => loadConfig({ env: { [variable]: value } })).toThrow(variable);
    expect(() => loadConfig({ env: { [variable]: value } })).not.toThrow('hunter2');
  });

  it('refuse an unknown variable, and suggest the nearest', () => {
    expect(() => loadConfig({ env: { ROOTLINE_DATADIR: 'x' } })).toThrow(
      refusal('SETTING_UNKNOWN', 'use ROOTLINE_DATA_DIR'),
    );
  });

  it('ignore what Kubernetes sets for a Service named rootline', () => {
    const env = {
      ROOTLINE_PORT: 'tcp://10.96.0.7:443',
      ROOTLINE_PORT_443_TCP_ADDR: '10.96.0.7',
      ROOTLINE_CA_SERVICE_HOST: '10.96.0.8',
      ROOTLINE_CA_SERVICE_PORT_GRPC: '9443',
    };
    expect(loadConfig({ env }).config.port).toBe(8443);
  });

  it('are either read or refused, whatever the text', async () => {
    const variable = fc.constantFrom(...Object.keys(SETTINGS).map(variableOf));
    await fc.assert(
      fc.property(variable, fc.string({ unit: 'binary' }), (name, value) => {
        try {
          loadConfig({ env: { [name]: value } });
          return true;
        } catch (error: any) {
          return error.code === 'SETTING_INVALID';
        }
      }),
      { numRuns: 500 },
    );
  });
});

describe('the configuration file', () => {
  const text = '# Ours\ncaName: Zürich AG\nport: 9000\ntlsNames:\n  - a.example\n';

  it.each([
    ['plain', text],
    ['with a BOM and CRLF', `\ufeff${text.replaceAll('\n', '\r\n')}`],
    ['as UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['as big-endian UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
    ['as JSON', '{\n\t"caName": "Zürich AG", "port": "9000", "tlsNames": ["a.example"]\n}'],
    ['with other spellings', 'ca-name: Zürich AG\nPORT: 9000\ntls_names: a.example'],
  ])('reads the same saved %s', (_, content) => {
    expect(fromFile(content)).toMatchObject({ caName: 'Zürich AG', port: 9000, tlsNames: ['a.example'] });
  });

  it('keeps text that looks like a number as it was written', () => {
    expect(fromFile('caName: 007\ndataDir: 1.10')).toMatchObject({
      caName: '007',
      dataDir: join(directory, '1.10'),
    });
  });

  it('may be empty, or leave a value empty', () => {
    expect([fromFile('# nothing\n').port, fromFile('port:\n').port, fromFile('port: null').port]).toEqual([
      8443, 8443, 8443,
    ]);
  });

  it.each([
    ['prot: 1', 'SETTING_UNKNOWN', 'use port'],
    ['dataDir: a\ndata_dir: b', 'SETTING_INVALID', 'set twice'],
    ['port: 1\nport: 2', 'SETTING_INVALID', 'line 2'],
    ['port=1', 'SETTING_INVALID', 'key: value'],
    ['port: *nowhere', 'SETTING_INVALID', 'not valid YAML'],
    ['#'.repeat(1024 * 1024 + 1), 'SETTING_INVALID', '1 MiB'],
    [Buffer.from('caName: Zürich', 'latin1'), 'SETTING_INVALID', 'save it as UTF-8'],
  ])('is refused with the cause (%#)', (content, code, part) => {
    expect(() => fromFile(content)).toThrow(refusal(code, part));
  });

  it('is not quoted when it is broken', () => {
    expect(() => fromFile('databaseUrl: "postgres://me:hunter2@db')).toThrow('line 1');
    expect(() => fromFile('databaseUrl: "postgres://me:hunter2@db')).not.toThrow('hunter2');
  });

  it('must exist', () => {
    expect(() => loadConfig({ flags: { config: join(directory, 'none') } })).toThrow(
      refusal('SETTING_INVALID', 'no such file'),
    );
  });
});
