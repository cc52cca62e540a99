import { cborArray, cborBytes, cborMap, cborUint, readCbor } from '@rootline/codec';
import { encodeCbor } from '@rootline/codec/cbor';
import {
  type Capabilities,
  CAPABILITY_KEYS,
  DiceError,
  type DiceResponse,
  RESPONSE_KEYS,
} from './protocol.ts';

const CAPABILITIES = Object.entries(CAPABILITY_KEYS) as [keyof Capabilities, number][];

export function encodeResponse(response: DiceResponse | DiceError): Uint8Array {
  if (response instanceof DiceError) return encodeCbor(new Map([[RESPONSE_KEYS.error, response.number]]));
  const entries: [number, unknown][] = [
    [RESPONSE_KEYS.certificate, response.certificate],
    [RESPONSE_KEYS.signature, response.signature],
    ...CAPABILITIES.map(([name, key]): [number, unknown] => [key, response.capabilities?.[name]]),
  ];
  return encodeCbor(new Map(entries.filter(([, value]) => value !== undefined)));
}

/** Throws the node's refusal as a `DiceError`. */
export function decodeResponse(response: Uint8Array): DiceResponse {
  const fields = cborMap(readCbor(response), "the node's answer");
  const [error, certificate, signature] = Object.values(RESPONSE_KEYS).map((key) => fields.get(key));
  if (error) throw new DiceError(cborUint(error, 'the error'));
  const limit = (name: keyof Capabilities): number => cborUint(fields.get(CAPABILITY_KEYS[name]), name);
  const list = (name: keyof Capabilities): number[] =>
    cborArray(fields.get(CAPABILITY_KEYS[name]), name).map((item) => cborUint(item, name));
  return {
    ...(certificate && { certificate: cborBytes(certificate, 'the certificate') }),
    ...(signature && { signature: cborBytes(signature, 'the signature') }),
    ...(fields.has(CAPABILITY_KEYS.requestTypes) && {
      capabilities: {
        ...{ requestTypes: list('requestTypes'), keyTypes: list('keyTypes'), formats: list('formats') },
        ...{ maxDepth: limit('maxDepth'), maxRequestBytes: limit('maxRequestBytes') },
      },
    }),
  };
}
