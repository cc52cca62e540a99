import { PkiError } from '@rootline/errors';
import { Command } from 'commander';
import { expect, it } from 'vitest';
import { addEnrollCommand } from './command.ts';
import { assertIdentity } from './kept.ts';
import { withDeviceRemedy } from './remedies.ts';
import { locate } from './site.ts';

function run(line: string) {
  const program = new Command().exitOverride().configureOutput({ outputError: () => undefined });
  addEnrollCommand(program);
  return program.parseAsync(`enroll ${line}`.trim().split(' '), { from: 'user' });
}

// Each is refused before any TPM, node or server is sought.
it.each([
  ['', /give --tpm, --dice or --token-file/],
  ['--tpm --dice', /cannot be used with/],
  ['--token-file t --in-order', /cannot be used with/],
  ['--token-file t layer.json', /layer files are for --dice/],
  ['--token-file t --show-id', /a token needs no registration/],
  ['--token-file t --key-type dsa', /--key-type has an unknown value/],
  ['--token-file t --url http://ca.test', /URL must be https/],
  [
    '--token-file t --url https://user:secret@ca.test',
    /^the server's URL must be https:\/\/, without credentials or a query$/,
  ],
  ['--token-file t --url https://ca.test --root -', /name a file/],
  ['--token-file t --data-dir no-such-directory', /on a device, give --url and --root/],
  ['--tpm --tcti device:none --in-order --certificate ek', /cannot be used with/],
  ['--tpm --tcti device:none --key-type ml-dsa-65', /one of ecdsa-p256, ecdsa-p384, rsa$/],
])('refuses "%s"', async (line, message) => {
  await expect(run(line)).rejects.toThrow(message);
});

it("finds the ACME directory below the server's URL, unless it is named", async () => {
  const flags = { stateDir: '', url: 'https://ca.test/pki/' };
  expect(await locate(flags)).toEqual({
    enrollment: 'https://ca.test/pki',
    directory: 'https://ca.test/pki/acme/directory',
  });
  expect(await locate({ ...flags, directory: 'https://acme.test/d' })).toMatchObject({
    directory: 'https://acme.test/d',
  });
});

it('holds a state to its way and its id', () => {
  const kept = { way: 'tpm', id: 'aa' };
  for (const same of [kept, { way: 'tpm' }]) assertIdentity('s', kept, same);
  expect(() => assertIdentity('s', kept, { way: 'token' })).toThrow(
    's belongs to the identity "tpm aa", and this is "token"; give another --state-dir',
  );
  expect(() => assertIdentity('s', kept, { way: 'tpm', id: 'bb' })).toThrow(
    /"tpm bb"; check --tcti and --ek/,
  );
});

it.each([
  ['DEVICE_UNKNOWN', { way: 'dice', id: 'ab' }, /^no; .*`rootline device add --dice-root ab`.*--above/],
  ['DEVICE_UNKNOWN', { way: 'token' }, /^no$/],
  ['DEVICE_PENDING', { way: 'tpm', id: 'ab' }, /rootline device approve/],
] as const)('says what to do about %s for %o', (code, identity, message) => {
  expect(withDeviceRemedy(new PkiError(code, 'no'), identity)).toMatchObject({
    code,
    message: expect.stringMatching(message),
  });
});
