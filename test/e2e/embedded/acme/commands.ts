import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { expectProblem } from '../../../support/acme-checks.ts';
import { AcmeClient } from '../../../support/acme-client.ts';
import { newRequest } from '../../../support/api.ts';
import { cliIn } from '../../../support/cli.ts';
import { admin, newAccount, newName, rootline, site } from './site.ts';

const { run, ok, json, refused } = cliIn(rootline.home, { ROOTLINE_DATA_DIR: rootline.path() });

describe('rootline acme-key', () => {
  it('creates a key that binds an account, lists it without its secret, and revokes it', async () => {
    const printed = await ok(
      'acme-key create --owner shop --allow dns:*.shop.test ip:127.0.0.1 --profile team short --max-accounts 2',
    );
    const [, id, secret] = /^Key id +(\w+)\nSecret +([\w-]{43})\n$/.exec(printed)!;
    const own = await AcmeClient.register(rootline, undefined, { id: id!, secret: secret! });
    expect((await own.order(['a.shop.test', '127.0.0.1'])).profile).toBe('team');

    const list = await ok('acme-key list');
    expect(list).toMatch(
      new RegExp(`^${id} +eab:shop +valid +1/2 .* team,short .*dns:\\*\\.shop\\.test`, 'm'),
    );
    expect(list).not.toContain(secret);
    expect(await json(`acme-key revoke ${id}`)).toMatchObject({ id, status: 'revoked' });
    expectProblem(await own.newOrder(['a.shop.test']), '403 unauthorized EXTERNAL_KEY_REVOKED');
  });

  it('writes the secret to a private file, and never over one', async () => {
    const line = 'acme-key create --owner filed --allow dns:*.test --lifetime 1h --out filed.secret';
    const { id, createdAt, expiresAt, ...rest } = await json(line);
    const path = join(rootline.home, 'filed.secret');
    const secret = readFileSync(path, 'utf8').trim();
    expect(JSON.stringify(rest)).not.toContain(secret);
    expect(statSync(path).mode & 0o777).toBe(0o600);
    expect(Date.parse(expiresAt) - Date.parse(createdAt)).toBe(3_600_000);
    await AcmeClient.register(rootline, undefined, { id, secret });

    await refused(line, 1, /filed\.secret/);
    expect(readFileSync(path, 'utf8').trim()).toBe(secret);
    const { items } = await json('acme-key list');
    expect(items.filter(({ owner }: any) => owner === 'eab:filed')).toMatchObject([{ id, status: 'spent' }]);
  });

  it.each([
    ['create --owner a', 2, /--allow/],
    ['create --owner a --allow a.test', 2, /dns:/],
    ['create --owner a --allow dns:a.test --max-accounts 0', 2, /--max-accounts/],
    ['create --owner a --allow dns:a.test --profile hidden', 1, /not offered over ACME/],
    [`revoke ${'0'.repeat(24)}`, 1, /no external account key/],
  ])('refuses %s', async (line, exit, message) => {
    await refused(`acme-key ${line}`, exit, message);
  });
});

describe('rootline cert migrate', () => {
  it('counts in a dry run, then moves, which rootline profile shows and undoes', async () => {
    const [own, name] = [await newAccount(), newName()];
    const { leaf } = await own.issue([name]);
    await admin.issueCertificate({ csr: (await newRequest([name])).csr });
    const { owner } = await admin.getCertificate(leaf.serialNumber);
    const line = `cert migrate --name ${name} --to ml-dsa --within 3h --explanation-url https://pki.test/why`;

    expect(await run(`${line} --dry-run`)).toEqual({
      code: 0,
      stdout: expect.stringMatching(
        /^Would ask for the renewal of 1 certificate .*\nWould move 1 owner to ml-dsa\.\n$/,
      ),
      stderr: expect.stringMatching(/Left alone.* 1 certificate/),
    });
    expect((await own.order([name])).profile).toBe('hybrid');

    const start = new Date(Math.floor(Date.now() / 1000) * 1000 + 3_600_000);
    expect(await json(`${line} --start ${start.toISOString()}`)).toMatchObject({
      certificates: 1,
      owners: 1,
      dryRun: false,
    });
    expect(await site.windowOf(leaf)).toEqual({
      start: start.getTime(),
      end: start.getTime() + 3 * 3_600_000,
      explanationURL: 'https://pki.test/why',
    });
    expect((await own.order([name])).profile).toBe('ml-dsa');
    expect(await ok('profile moves')).toMatch(new RegExp(`^${owner} +hybrid +ml-dsa$`, 'm'));
    expect((await json('profile moves')).items).toContainEqual({ owner, from: 'hybrid', to: 'ml-dsa' });
    await refused(`cert migrate --name ${name} --to narrow`, 1, /nothing was changed/);

    expect(await ok(`profile undo-moves --owner ${owner}`)).toBe('Undid 1 move.\n');
    expect((await own.order([name])).profile).toBe('hybrid');
  });

  it('says when nothing matches, and wants a filter', async () => {
    expect(await ok(`cert migrate --name ${newName()}`)).toBe('No valid certificate from ACME matches.\n');
    await refused('cert migrate --to ml-dsa', 2, /give a filter/);
    await refused('profile undo-moves', 2, /give --owner/);
  });
});
