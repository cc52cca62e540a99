import {
  cborArray,
  cborBytes,
  type CborItem,
  cborMap,
  cborText,
  cborUint,
  malformedCbor,
  readCbor,
  readCborHead,
} from '@rootline/codec';
import { encodeCbor } from '@rootline/codec/cbor';
import { codeOf } from '@rootline/errors';
import { type DiceInput, INPUT_BYTES, MODES } from '../input.ts';
import {
  DiceError,
  type DiceRequest,
  FIELDS,
  type Fields,
  FIELDS_READ,
  INPUT_KEYS,
  MAX_REQUEST_BYTES,
  type Operation,
  REQUEST_TYPES,
} from './protocol.ts';

type Reader<Value> = (item: CborItem | undefined) => Value;

const number: Reader<number> = (item) => (item ? cborUint(item, 'a field') : 0);
const bytes: Reader<Uint8Array> = (item) => (item ? cborBytes(item, 'a field') : new Uint8Array());
const text: Reader<string> = (item) => (item ? cborText(item, 'a field') : '');

/** An absent field stays undefined, since X.509 shows an empty one. */
const input: Reader<DiceInput> = (item) => {
  const fields = item && cborMap(item, 'the input');
  const given = <Value>(key: number, read: Reader<Value>): Value | undefined =>
    fields?.has(key) ? read(fields.get(key)) : undefined;
  const mode = MODES[given(INPUT_KEYS.mode, number) ?? 0];
  if (!mode) throw malformedCbor('the mode is unknown');
  return {
    ...Object.fromEntries(INPUT_BYTES.map((name, at) => [name, given(INPUT_KEYS.first + at, bytes)])),
    ...{ mode, hidden: given(INPUT_KEYS.hidden, bytes), profileName: given(INPUT_KEYS.profileName, text) },
  };
};

const READERS: { [Name in keyof Fields]: Reader<Fields[Name]> } = {
  ...{ issuerKeyType: number, subjectKeyType: number, format: number, input, name: text },
  ...{ keyUsage: bytes, challenge: bytes, message: bytes, context: bytes },
  path: (item) => (item ? cborArray(item, 'the path').map(bytes) : []),
};

/** The type is judged before the payload is looked at. */
function operationOf(request: Uint8Array): Operation {
  const outer = readCborHead(request);
  if (outer.type !== 'array' || outer.argument !== 2) throw new DiceError('structure');
  const { type, argument } = readCborHead(request, outer.end);
  if (type !== 'uint') throw new DiceError('structure');
  const operation = (Object.keys(REQUEST_TYPES) as Operation[]).find(
    (name) => REQUEST_TYPES[name] === argument,
  );
  if (!operation) throw new DiceError('requestType');
  return operation;
}

/** Throws only a `DiceError`. Keys that the operation does not read are skipped. Byte fields are views of the input. */
export function decodeRequest(request: Uint8Array): DiceRequest {
  if (request.length > MAX_REQUEST_BYTES) throw new DiceError('structure');
  try {
    const operation = operationOf(request);
    const payload = cborMap(readCbor(request).children[1], 'the payload');
    const fields = FIELDS_READ[operation].map((name) => [name, READERS[name](payload.get(FIELDS[name]))]);
    return { operation, ...Object.fromEntries(fields) } as DiceRequest;
  } catch (error) {
    throw codeOf(error) === 'CBOR_MALFORMED' ? new DiceError('structure') : error;
  }
}

function inputMap(given: DiceInput): Map<number, unknown> {
  const values = [
    ...INPUT_BYTES.map((name) => given[name]),
    MODES.indexOf(given.mode),
    given.hidden,
    given.profileName,
  ];
  return new Map(
    values.flatMap((value, at) => (value === undefined ? [] : [[INPUT_KEYS.first + at, value] as const])),
  );
}

export function encodeRequest(request: DiceRequest): Uint8Array {
  const fields = request as unknown as Fields;
  const payload = FIELDS_READ[request.operation].map(
    (name) => [FIELDS[name], name === 'input' ? inputMap(fields.input) : fields[name]] as const,
  );
  return encodeCbor([REQUEST_TYPES[request.operation], new Map(payload)]);
}
