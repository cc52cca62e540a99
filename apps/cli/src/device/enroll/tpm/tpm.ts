// TPM 2.0 Library, part 3.
import { randomBytes } from 'node:crypto';
import {
  readTpmPublic,
  readTpmSignature,
  TPM_ALG,
  TPM_ATTRIBUTES,
  type TpmPublic,
} from '@rootline/attestation';
import { concatBytes, type TlsReader, u16, u32, u8, v16 } from '@rootline/codec';
import { digest } from '@rootline/crypto';
import type { Channel } from './channel.ts';
import type { KeyBlob } from './key-file.ts';
import { creationOf, SHA256, SHA384, STORAGE_KEY, type Template } from './templates.ts';
import { NOTHING, PASSWORD, type Request, send } from './wire.ts';

export const HIERARCHIES = { owner: 0x40000001, none: 0x40000007, endorsement: 0x4000000b };
const CAPABILITIES = { handles: 1, properties: 6 };
const POLICY_SESSION = 1;
const HASH_CHECK = 0x8024;
const NV_AUTH_READ = 0x40000;
/** Every TPM's buffer takes as much. */
const NV_CHUNK = 512;

export interface TpmKey extends TpmPublic, AsyncDisposable {
  readonly handle: number;
}

/** Both parts come behind their sizes. */
export type WrappedCredential = Record<'idObject' | 'encryptedSecret', Uint8Array>;

const rest = (reader: TlsReader): Uint8Array => reader.bytes(reader.remaining);

/** A TPM may have room for only three keys. Whoever loads one disposes of it. */
export class Tpm {
  readonly #channel: Channel;

  constructor(channel: Channel) {
    this.#channel = channel;
  }

  /** Those from `first` to `last`. */
  async handles(first: number, last: number): Promise<number[]> {
    const out = await this.#capability(CAPABILITIES.handles, first, last);
    return Array.from({ length: out.u32() }, () => out.u32()).filter((handle) => handle <= last);
  }

  async properties(first: number, last: number): Promise<Map<number, number>> {
    const out = await this.#capability(CAPABILITIES.properties, first, last);
    return new Map(Array.from({ length: out.u32() }, () => [out.u32(), out.u32()]));
  }

  async readNv(index: number): Promise<Uint8Array> {
    const { out } = await send(this.#channel, 'NV_ReadPublic', { handles: [index] });
    out.bytes(8); // size, nvIndex and nameAlg
    const [attributes, , size] = [out.u32(), out.v16(), out.u16()];
    const handles = [attributes & NV_AUTH_READ ? index : HIERARCHIES.owner, index];
    const chunks = [];
    for (let offset = 0; offset < size; offset += NV_CHUNK) {
      const parameters = [u16(Math.min(NV_CHUNK, size - offset)), u16(offset)];
      chunks.push(
        (await send(this.#channel, 'NV_Read', { handles, sessions: [PASSWORD], parameters })).out.v16(),
      );
    }
    return concatBytes(...chunks);
  }

  async readPublic(handle: number): Promise<Uint8Array> {
    return (await send(this.#channel, 'ReadPublic', { handles: [handle] })).out.v16();
  }

  async createPrimary(hierarchy: number, template: Template): Promise<TpmKey> {
    const { handle, out } = await send(
      this.#channel,
      'CreatePrimary',
      this.#under(hierarchy, creationOf(template)),
    );
    return { ...readTpmPublic(out.v16()), ...this.#loaded(handle) };
  }

  async create(template: Template): Promise<KeyBlob> {
    await using parent = await this.createPrimary(HIERARCHIES.owner, STORAGE_KEY);
    const { out } = await send(this.#channel, 'Create', this.#under(parent.handle, creationOf(template)));
    return { private: out.v16(), public: out.v16() };
  }

  async load(blob: KeyBlob): Promise<TpmKey> {
    const key = readTpmPublic(blob.public);
    await using parent = await this.createPrimary(HIERARCHIES.owner, STORAGE_KEY);
    const { handle } = await send(
      this.#channel,
      'Load',
      this.#under(parent.handle, [v16(blob.private), v16(blob.public)]),
    );
    return { ...key, ...this.#loaded(handle) };
  }

  /** Gives the function that loads the key again, so that it can make room meanwhile. */
  async save(key: TpmKey): Promise<() => Promise<TpmKey>> {
    const context = rest((await send(this.#channel, 'ContextSave', { handles: [key.handle] })).out);
    return async () => {
      const { handle } = await send(this.#channel, 'ContextLoad', { parameters: [context] });
      return { ...key, ...this.#loaded(handle) };
    };
  }

  /** `signature` is a TPMT_SIGNATURE. */
  async certify(
    key: TpmKey,
    ak: TpmKey,
    extraData: Uint8Array,
  ): Promise<Record<'certInfo' | 'signature', Uint8Array>> {
    const { out } = await send(this.#channel, 'Certify', {
      handles: [key.handle, ak.handle],
      sessions: [PASSWORD, PASSWORD],
      parameters: [v16(extraData), u16(TPM_ALG.null)],
    });
    return { certInfo: out.v16(), signature: rest(out) };
  }

  /** As X.509 has it for this key. */
  async sign({ handle, publicKey: { algorithm } }: TpmKey, message: Uint8Array): Promise<Uint8Array> {
    const [hash, hashId] =
      algorithm === 'ecdsa-p384' ? (['sha384', SHA384] as const) : (['sha256', SHA256] as const);
    const scheme = [algorithm === 'rsa' ? TPM_ALG.rsassa : TPM_ALG.ecdsa, hashId].map(u16);
    const noTicket = [u16(HASH_CHECK), u32(HIERARCHIES.none), NOTHING];
    const { out } = await send(
      this.#channel,
      'Sign',
      this.#under(handle, [v16(digest(hash, message)), ...scheme, ...noTicket]),
    );
    return readTpmSignature(rest(out)).value;
  }

  async activate(
    ak: TpmKey,
    ek: TpmKey,
    { idObject, encryptedSecret }: WrappedCredential,
  ): Promise<Uint8Array> {
    await using policy = ek.attributes & TPM_ATTRIBUTES.userWithAuth ? undefined : await this.#startPolicy();
    if (policy) {
      await send(this.#channel, 'PolicySecret', {
        handles: [HIERARCHIES.endorsement, policy.handle],
        sessions: [PASSWORD],
        parameters: [NOTHING, NOTHING, NOTHING, u32(0)],
      });
    }
    const { out } = await send(this.#channel, 'ActivateCredential', {
      handles: [ak.handle, ek.handle],
      sessions: [PASSWORD, policy?.handle ?? PASSWORD],
      parameters: [idObject, encryptedSecret],
    });
    return out.v16();
  }

  async #startPolicy(): Promise<AsyncDisposable & { handle: number }> {
    const { handle } = await send(this.#channel, 'StartAuthSession', {
      handles: [HIERARCHIES.none, HIERARCHIES.none],
      parameters: [v16(randomBytes(32)), NOTHING, u8(POLICY_SESSION), u16(TPM_ALG.null), u16(SHA256)],
    });
    return this.#loaded(handle);
  }

  async #capability(capability: number, first: number, last: number): Promise<TlsReader> {
    const parameters = [capability, first, last - first + 1].map(u32);
    const { out } = await send(this.#channel, 'GetCapability', { parameters });
    out.bytes(5); // moreData and capability
    return out;
  }

  #under(handle: number, parameters: readonly Uint8Array[]): Request {
    return { handles: [handle], sessions: [PASSWORD], parameters };
  }

  #loaded(handle: number): AsyncDisposable & { handle: number } {
    const flush = async (): Promise<void> => {
      await send(this.#channel, 'FlushContext', { parameters: [u32(handle)] });
    };
    return { handle, [Symbol.asyncDispose]: flush };
  }
}
