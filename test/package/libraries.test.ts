import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { testDiceDevice } from '@rootline/attestation/testing';
import { generateKey } from '@rootline/hybrid';
import { describe, expect, it } from 'vitest';
import { CHECKOUT } from '../support/child.ts';
import { blockOf } from '../support/docs.ts';
import { consumerWith, library } from './consumer.ts';

const ENTRIES = ['client', 'verify', 'acme'];

describe('the entries', () => {
  it('export what library.md lists, and no more', () => {
    const page = readFileSync(join(CHECKOUT, 'docs/library.md'), 'utf8');
    const namesIn = (rows: string) => [...rows.matchAll(/`(\w+)`/g)].map(([, name]) => name).sort();
    const exported = (name: string) => Object.keys(library(name)).sort();
    expect(exported('verify')).toEqual(namesIn(/^\| Of .*?\n\n/ms.exec(page)![0]));
    for (const name of ['client', 'acme'])
      expect(exported(name)).toEqual(namesIn(new RegExp(`^\\| \`rootline/${name}\`.*`, 'm').exec(page)![0]));
  });

  it('keep the rest of the package private', () => {
    expect(() => library('dist/libs/x509/src/index.js')).toThrow(
      expect.objectContaining({ code: 'ERR_PACKAGE_PATH_NOT_EXPORTED' }),
    );
  });

  it('verify the attestation of a DICE device', async () => {
    const { readAttestationFile, verifyDeviceAttestation } = library('verify');
    const device = await testDiceDevice();
    const statement = readAttestationFile(await device.attest(await generateKey('ml-dsa-65'), 'token.ours'));
    const check = (keyAuthorization: string) =>
      verifyDeviceAttestation(statement, { token: 'token', keyAuthorization }, { anchors: {} }, new Date());
    expect(await check('token.ours')).toMatchObject({ fmt: 'dice', diceRootId: device.rootId });
    await expect(check('token.theirs')).rejects.toMatchObject({ code: 'ATTESTATION_CHALLENGE_MISMATCH' });
  });

  // The host's own Node shows that no syntax error comes first. A host that has 26 plays an older one.
  it.each(ENTRIES)('%s refuses an older Node', async (name) => {
    using consumer = consumerWith({
      'older.cjs': `if (parseInt(process.versions.node) >= 26) Object.defineProperty(process.versions, 'node', { value: '24.0.0' });`,
      'main.js': `import 'rootline/${name}';`,
      'main.cjs': `require('rootline/${name}');`,
    });
    for (const main of ['main.js', 'main.cjs']) {
      expect(await consumer.hostNode('--require', './older.cjs', main)).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(
          /Error: Rootline's libraries need Node 26 or later.* this is Node 2[0-5]\./,
        ),
      });
    }
  });
});

describe('a strict TypeScript project', () => {
  const PRELUDE = `import Fastify from 'fastify';
import { acmePlugin, type Issuer } from 'rootline/acme';
import { RootlineClient } from 'rootline/client';
import * as verify from 'rootline/verify';
declare const client: RootlineClient;
declare const certificate: verify.Certificate;
`;
  const MISUSES = {
    TS2322: 'await client.issueCertificate({ csr: 5 });',
    TS2339: "(await client.issueCertificate({ csr: '' })).privateKey;",
    TS2345: "new verify.PkiError('NO_SUCH_CODE', '');",
    TS2741: "const issuer: Issuer = { issue: async () => ({ ok: false, reason: '' }) };",
    TS2769: "await Fastify().register(acmePlugin, { databaseUrl: '' });",
    TS2740: 'verify.verifyPath({ certificate, roots: [], at: {} });',
  };

  it('compiles the examples, and none of the misuses', async () => {
    using consumer = consumerWith({
      'client.ts': blockOf('library.md', 'client'),
      'verify.ts': blockOf('library.md', 'verify'),
      ...Object.fromEntries(Object.entries(MISUSES).map(([code, line]) => [`${code}.ts`, PRELUDE + line])),
    });
    const { stdout } = await consumer.compile();
    const errors = stdout.match(/^\S.*/gm)?.map((line) => line.replace(/\(7,\d+\): error (\w+):.*/, ' $1'));
    expect(errors?.sort()).toEqual(
      Object.keys(MISUSES)
        .sort()
        .map((code) => `${code}.ts ${code}`),
    );
  });
});
