import type { SigningKey } from '@rootline/client';
import { SIGNING_ALGORITHMS } from '@rootline/contracts/api';
import { PkiError } from '@rootline/errors';
import { misuse } from '../actions.ts';
import { connect } from '../connection/connect.ts';
import { parseChoice, parseWholeNumber } from '../input/choices.ts';
import { fields, printablePem, printList, printResult, table } from '../output.ts';
import type { AccountFlags } from './flags.ts';
import { accountOf } from './signer.ts';
import { accountUrl } from './urls.ts';

interface Flags extends AccountFlags {
  readonly type?: string;
  readonly oracle?: boolean;
  readonly version?: string;
  readonly publicKey?: boolean;
  readonly chain?: boolean;
}

const algorithmOf = ({ type }: Flags): SigningKey['algorithm'] | undefined =>
  type === undefined ? undefined : parseChoice('--type', type, SIGNING_ALGORITHMS);

async function printKey(flags: Flags, key: SigningKey): Promise<void> {
  const { account, name, purpose, version, latestVersion } = key;
  const oracleUrl = purpose === 'oracle' ? `${await accountUrl(flags, account)}/keys/${name}` : undefined;
  const text = fields({
    Key: `${account}/${name}`,
    Purpose: purpose,
    Version: `${version} of ${latestVersion}`,
    Type: key.algorithm,
    'Key ID': key.kid,
    Certificate: key.serial,
    'Oracle URL': oracleUrl,
  });
  printResult(flags.json, { ...key, oracleUrl }, text);
}

export async function create(flags: Flags, name: string): Promise<void> {
  const request = {
    name,
    algorithm: algorithmOf(flags),
    purpose: flags.oracle ? 'oracle' : 'signing',
  } as const;
  using client = await connect(flags);
  const account = await accountOf(client, flags, { mayCreate: true });
  await printKey(flags, await client.createSigningKey(account, request));
}

export async function rotate(flags: Flags, name: string): Promise<void> {
  const algorithm = algorithmOf(flags);
  using client = await connect(flags);
  await printKey(flags, await client.rotateSigningKey(await accountOf(client, flags), name, { algorithm }));
}

export async function show(flags: Flags, name: string): Promise<void> {
  if (flags.publicKey && flags.chain) throw misuse('--public-key and --chain exclude each other; give one');
  const version =
    flags.version === undefined ? undefined : parseWholeNumber('--version', flags.version, 1, 1e6);
  using client = await connect(flags);
  const key = await client.getSigningKey(await accountOf(client, flags), name, { version });
  if (!flags.publicKey && !flags.chain) {
    await printKey(flags, key);
    return;
  }
  if (flags.chain && key.chain.length === 0)
    throw new PkiError('NOT_FOUND', `the key ${name} has no certificate`);
  printResult(flags.json, key, printablePem(flags.chain ? key.chain.join('') : key.publicKey));
}

export async function list(flags: AccountFlags): Promise<void> {
  using client = await connect(flags);
  const { items } = await client.listSigningKeys(await accountOf(client, flags));
  const rows = items.map(({ account, name, purpose, version, algorithm, serial }) => [
    `${account}/${name}`,
    purpose,
    version,
    algorithm,
    serial ?? '-',
  ]);
  printList(
    flags.json,
    { items },
    table([['KEY', 'PURPOSE', 'VERSION', 'TYPE', 'CERTIFICATE'], ...rows]),
    'The account has no key.',
  );
}
