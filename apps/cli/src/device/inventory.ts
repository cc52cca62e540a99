import type { Device, DeviceSummary, Input, RootlineClient } from '@rootline/client';
import { PkiError } from '@rootline/errors';
import { connect } from '../connection/connect.ts';
import type { ServerFlags } from '../connection/flags.ts';
import { formatName, parseNames } from '../input/names.ts';
import { Columns, fields, printResult, printStream, shortTime, toJson } from '../output.ts';

interface FactFlags extends ServerFlags {
  readonly serial?: string;
  readonly name?: string;
  readonly ekHash?: string;
  readonly diceRoot?: string;
  readonly format?: string;
  readonly san?: string[];
}

/** An id comes first, so that no device can stand in for another by its serial. */
export async function idOf(client: RootlineClient, given: string): Promise<string> {
  if (
    /^[\da-f]{32}$/.test(given) &&
    (await client.listDevices({ search: given })).items.some(({ id }) => id === given)
  )
    return given;
  const [device] = (await client.listDevices({ serial: given })).items;
  if (!device) throw new PkiError('DEVICE_NOT_FOUND', `no device has the id or serial ${given}`);
  return device.id;
}

const attestationOf = ({ format, attestationType }: DeviceSummary): string =>
  attestationType === null
    ? ''
    : attestationType === 'none'
      ? 'unattested'
      : `${format ?? ''} (${attestationType})`;

const lines = (values: object): string[] =>
  Object.entries(values).map(
    ([name, value]) => `${name}: ${typeof value === 'string' ? value : JSON.stringify(value)}`,
  );

function print({ json }: ServerFlags, device: Device): void {
  const text = fields({
    Id: device.id,
    State: device.state,
    Serial: device.serial,
    Name: device.name,
    'EK hash': device.ekHash,
    'DICE root': device.diceRootId,
    Format: device.format,
    Attestation: attestationOf(device) || null,
    'Last seen': device.seenAt && shortTime(device.seenAt),
    Names: device.names.map(formatName),
    Claims: lines(device.claims),
    Attributes: lines(device.attributes),
    Certificates: device.certificates.map(
      ({ serial, purpose, notAfter }) => `${serial}  ${purpose}, until ${shortTime(notAfter)}`,
    ),
  });
  printResult(json, device, text);
}

function factsOf({
  serial,
  name,
  ekHash,
  diceRoot: diceRootId,
  format,
  san,
}: FactFlags): Input<'createDevice'> {
  return {
    serial,
    name,
    ekHash,
    diceRootId,
    format,
    names: san && (san.some(Boolean) ? parseNames(san) : []),
  };
}

export async function list(
  flags: ServerFlags & Pick<Input<'listDevices'>, 'state' | 'search'>,
): Promise<void> {
  const { json, state, search } = flags;
  using client = await connect(flags);
  const columns = new Columns();
  async function* pages(): AsyncGenerator<string> {
    let cursor: string | undefined;
    do {
      const { items, nextCursor } = await client.listDevices({ state, search, cursor, limit: 1000 });
      const rows = items.map((one) => [
        one.id,
        one.state,
        one.serial ?? '',
        one.name ?? '',
        attestationOf(one),
        one.seenAt ? shortTime(one.seenAt) : '',
      ]);
      if (json) yield `${cursor ? ',' : '{"items":['}${items.map(toJson).join(',')}`;
      else
        yield `${columns.format(cursor ? rows : [['ID', 'STATE', 'SERIAL', 'NAME', 'ATTESTATION', 'LAST SEEN'], ...rows])}\n`;
      cursor = nextCursor ?? undefined;
    } while (cursor);
    if (json) yield ']}\n';
  }
  await printStream(pages());
}

export async function add(flags: FactFlags): Promise<void> {
  using client = await connect(flags);
  print(flags, await client.createDevice(factsOf(flags)));
}

export async function update(flags: FactFlags, device: string): Promise<void> {
  using client = await connect(flags);
  const change = Object.entries(factsOf(flags)).map(
    ([name, value]) => [name, value === '' ? null : value] as const,
  );
  print(flags, await client.updateDevice(await idOf(client, device), Object.fromEntries(change)));
}

const acting =
  (operation: 'getDevice' | 'approveDevice' | 'blockDevice') =>
  async (flags: ServerFlags, device: string): Promise<void> => {
    using client = await connect(flags);
    print(flags, await client[operation](await idOf(client, device)));
  };

export const show = acting('getDevice');
export const approve = acting('approveDevice');
export const block = acting('blockDevice');
