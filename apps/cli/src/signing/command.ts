import type { Command } from 'commander';
import { collect, setAction } from '../actions.ts';
import { onlineCommand } from '../connection/flags.ts';
import { accountCommand, keyCommand } from './flags.ts';

const ACCOUNT = ['<name>', "the account's name"] as const;
const KEY = ['<name>', "the key's name"] as const;
const QUOTA = ['--quota <count>', 'signatures per calendar month in UTC, or "none"'] as const;
const FORMAT = ['--format <format>', 'raw (the default), jws or cose'] as const;

export function addSigningCommand(program: Command): void {
  const signing = program
    .command('signing')
    .description('Manage signing accounts and keys, find past signatures, and sign small payloads.');
  addAccountCommands(signing.command('account').description("Manage teams' accounts."));
  addKeyCommands(signing.command('key').description("Manage an account's keys."));
  addSignatureCommands(signing.command('signature').description('Find past signatures.'));
  addPayloadCommands(signing.command('payload').description('Sign and verify raw, JWS and COSE_Sign1.'));
  setAction(
    accountCommand(signing, 'jwks-url', "Print the URL of an account's JWKS, which anyone may fetch."),
    ['signing jwks-url --account payments'],
    async () => (await import('./accounts.ts')).jwksUrl,
  );
}

function addAccountCommands(account: Command): void {
  const load = (): Promise<typeof import('./accounts.ts')> => import('./accounts.ts');
  setAction(
    onlineCommand(account, 'create', 'Create an account.')
      .argument('<name>', 'up to 40 of a-z, 0-9 and "-"')
      .option('--member <owner>', 'who may use it (default key:<name>); may be repeated', collect)
      .option(...QUOTA),
    ['signing account create payments --quota 10000'],
    async () => (await load()).create,
  );
  setAction(
    onlineCommand(account, 'list', 'List the accounts that you may see.'),
    ['signing account list'],
    async () => (await load()).list,
  );
  setAction(
    onlineCommand(account, 'show', 'Show an account with its usage.').argument(...ACCOUNT),
    ['signing account show payments'],
    async () => (await load()).show,
  );
  setAction(
    onlineCommand(account, 'update', 'Change the quota or the members, or disable or enable an account.')
      .argument(...ACCOUNT)
      .option('--member <owner>', 'replaces all members; may be repeated', collect)
      .option(...QUOTA)
      .option('--disable', 'it then signs nothing, and can still be read')
      .option('--enable', 'undoes --disable'),
    ['signing account update payments --quota none --member key:payments --member oidc:ci'],
    async () => (await load()).update,
  );
}

function addKeyCommands(key: Command): void {
  const load = (): Promise<typeof import('./keys.ts')> => import('./keys.ts');
  setAction(
    accountCommand(key, 'create', 'Create a key, and have it certified.')
      .argument('<name>', 'up to 40 of a-z, 0-9 and "-"')
      .option('--type <type>', 'such as mldsa65-ecdsa-p256 (the default), ml-dsa-65, ecdsa-p256 or ed25519')
      .option('--oracle', "for a remote CA's use alone, without a certificate; ecdsa-p256 by default"),
    ['signing key create release --account payments', 'signing key create edge-ca --account edge --oracle'],
    async () => (await load()).create,
  );
  setAction(
    accountCommand(key, 'list', 'List the latest version of each key.'),
    ['signing key list --account payments'],
    async () => (await load()).list,
  );
  setAction(
    accountCommand(key, 'show', 'Show a key.')
      .argument(...KEY)
      .option('--version <number>', 'default the latest')
      .option('--public-key', 'print only the public key, as PEM')
      .option('--chain', 'print only the certificate and its issuers, as PEM'),
    ['signing key show release --account payments --public-key > release.pub'],
    async () => (await load()).show,
  );
  setAction(
    accountCommand(key, 'rotate', 'Begin a new version of a key. Earlier signatures stay valid.')
      .argument(...KEY)
      .option('--type <type>', 'default the present one'),
    ['signing key rotate release --account payments'],
    async () => (await load()).rotate,
  );
}

function addSignatureCommands(signature: Command): void {
  setAction(
    accountCommand(signature, 'list', 'List past signatures, the latest first.')
      .option('--key <name>', 'only those of this key')
      .option('--digest <algorithm:hex>', 'only those of this artifact, such as sha256:0f3a...')
      .option('--limit <count>', 'default 100'),
    ['signing signature list --account payments --key release'],
    async () => (await import('./signatures.ts')).list,
  );
  setAction(
    accountCommand(signature, 'get', 'Show a past signature, or fetch its bundle again.')
      .argument('<id>', 'as `rootline signing signature list` shows it')
      .option('--out <bundle>', 'replaces only another bundle; - for stdout'),
    ['signing signature get 3f9c2a71-d04b-4e65-8a17-5be0c2d9f341 --account payments --out app.bundle'],
    async () => (await import('./signatures.ts')).get,
  );
}

function addPayloadCommands(payload: Command): void {
  setAction(
    keyCommand(payload, 'sign', 'Print a compact JWS, or a raw signature or a COSE_Sign1 in base64.')
      .argument('<file>', 'the payload, up to 64 KiB; - for stdin')
      .option(...FORMAT)
      .option('--type <text>', "for a token's header, such as JWT")
      .option('--content-type <text>', "for a token's header")
      .option('--out <file>', 'write it to a new file that only you can read, without base64'),
    ['signing payload sign claims.json --format jws --type JWT > token.jws'],
    async () => (await import('./payloads.ts')).sign,
  );
  setAction(
    keyCommand(payload, 'verify', "Have the server check a signature or token against a key's versions.")
      .argument('<file>', 'the signature or token, as it is or in base64; - for stdin')
      .option(...FORMAT)
      .option('--payload <file>', 'what must have been signed; a raw signature needs it')
      .option('--out <file>', 'write the verified payload to a new file that only you can read'),
    ['signing payload verify token.jws --format jws', 'signing payload verify note.sig --payload note.txt'],
    async () => (await import('./payloads.ts')).verify,
  );
}
