// What a request does, with libnat20's checks in libnat20's order. Keys are derived before the first `await`.
import { toFixedWidth } from '@rootline/crypto';
import {
  ATTESTATION_KEY,
  type Capabilities,
  compressInput,
  CONTEXT_LENGTH,
  type DerivedKey,
  deriveKey,
  DiceError,
  type DiceRequest,
  type DiceResponse,
  type DiceTemplate,
  ECA_KEY,
  endEntityKey,
  FORMATS,
  KEY_TYPE_NAMES,
  KEY_TYPES,
  descend,
  type DiceInput,
  type KeyType,
  MAX_PATH_DEPTH,
  MAX_REQUEST_BYTES,
  REQUEST_TYPES,
  USAGE_BITS,
  writeCose,
  writeX509,
} from '@rootline/dice/node';
import type { Caller } from './callers.ts';
import type { Root } from './root/root.ts';

type Keyed = Extract<DiceRequest, { path: unknown }>;
type Path = readonly Uint8Array[];

// A secret, and not a key pair.
const CDI_KEY_TYPE = 4;

function keyTypesOf<const Numbers extends number[]>(...numbers: Numbers): { [At in keyof Numbers]: KeyType } {
  const types = numbers.map((number) => KEY_TYPE_NAMES.find((name) => KEY_TYPES[name].number === number));
  if (numbers.some((number, at) => !types[at] && number !== CDI_KEY_TYPE)) throw new DiceError('keyType');
  if (types.includes(undefined)) throw new DiceError('keyUnsuitable');
  return types as { [At in keyof Numbers]: KeyType };
}

function writerOf(
  request: Extract<DiceRequest, { format: number }>,
): (template: DiceTemplate) => Promise<Uint8Array> {
  const { format, operation } = request;
  if (format === FORMATS.x509) return writeX509;
  if (format === FORMATS.anyCose || (format === FORMATS.cose && operation === 'cdiCertificate'))
    return writeCose;
  throw new DiceError('format');
}

function assertUsage(request: Keyed): void {
  if (!('keyUsage' in request)) return;
  const [first = 0] = request.keyUsage;
  if (request.operation === 'sign') {
    if ((first & USAGE_BITS.digitalSignature) === 0) throw new DiceError('usageNotPermitted');
  } else if (first > USAGE_BITS.digitalSignature || request.keyUsage.subarray(1).some(Boolean)) {
    throw new DiceError('usageUnsupported');
  }
}

function pathOf({ path }: Keyed, { prefix }: Caller): Path {
  if (prefix.length + path.length > MAX_PATH_DEPTH) throw new DiceError('pathDepth');
  // With any other length, an element could stand for the label of a key.
  if (path.some(({ length }) => length !== CONTEXT_LENGTH)) throw new DiceError('contextSize');
  return [...prefix, ...path];
}

function capabilitiesOf({ mayPromote, prefix }: Caller): Capabilities {
  return {
    requestTypes: Object.values(REQUEST_TYPES).filter((type) => mayPromote || type !== REQUEST_TYPES.promote),
    keyTypes: Object.values(KEY_TYPES).map(({ number }) => number),
    formats: Object.values(FORMATS),
    maxDepth: MAX_PATH_DEPTH - prefix.length,
    maxRequestBytes: MAX_REQUEST_BYTES,
  };
}

/** Throws a `DiceError` for a refusal, which never changes the root. */
export async function perform(root: Root, caller: Caller, request: DiceRequest): Promise<DiceResponse> {
  if (request.operation === 'capabilities') return { capabilities: capabilitiesOf(caller) };
  if (request.operation === 'promote') {
    if (!caller.mayPromote) throw new DiceError('forbidden');
    if (request.context.length !== CONTEXT_LENGTH) throw new DiceError('contextSize');
    root.promote(request.context);
    return {};
  }

  const path = pathOf(request, caller);
  return root.withCdi(path, (cdi) => useKeys(cdi, request));
}

function childKey(cdi: Uint8Array, input: DiceInput, type: KeyType): DerivedKey {
  const child = descend(cdi, [compressInput(input)]);
  try {
    return deriveKey(child, ATTESTATION_KEY, type);
  } finally {
    child.fill(0);
  }
}

/** `cdi` is wiped at the first `await`. */
async function useKeys(cdi: Uint8Array, request: Keyed): Promise<DiceResponse> {
  assertUsage(request);
  const [subjectType, issuerType] = keyTypesOf(
    request.subjectKeyType,
    'issuerKeyType' in request ? request.issuerKeyType : request.subjectKeyType,
  );
  if (request.operation === 'sign') {
    const key = deriveKey(cdi, endEntityKey(request.keyUsage, request.name), subjectType);
    return { signature: toFixedWidth(key.publicKey, await key.sign(request.message)) };
  }

  const write = writerOf(request);
  const issuer = deriveKey(
    cdi,
    request.operation === 'endEntityCertificate' ? ECA_KEY : ATTESTATION_KEY,
    issuerType,
  );
  const certify = async (
    { publicKey }: DerivedKey,
    claims: Partial<DiceTemplate> = {},
  ): Promise<DiceResponse> => ({
    certificate: await write({ issuer, subject: publicKey, usage: 'keyCertSign', ...claims }),
  });
  switch (request.operation) {
    case 'rootCertificate':
      return certify(issuer);
    case 'cdiCertificate':
      return certify(childKey(cdi, request.input, subjectType), {
        input: request.input,
      });
    case 'ecaCertificate':
      return certify(deriveKey(cdi, ECA_KEY, subjectType), { isEca: true, challenge: request.challenge });
    case 'endEntityCertificate': {
      const { keyUsage, name, challenge } = request;
      return certify(deriveKey(cdi, endEntityKey(keyUsage, name), subjectType), {
        challenge,
        usage: keyUsage[0] ? 'digitalSignature' : 'none',
      });
    }
  }
}
