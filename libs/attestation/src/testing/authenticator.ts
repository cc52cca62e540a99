import { randomBytes } from 'node:crypto';
import { concatBytes, fromHex, toBase64Url, u32, u8, utf8, v16, writeOctetString } from '@rootline/codec';
import { encodeCbor } from '@rootline/codec/cbor';
import { type PrivateKey, sha256 } from '@rootline/crypto';
import { type KeyType, writeCoseKey } from '@rootline/dice';
import { generateKey } from '@rootline/hybrid';
import { FIDO_OIDS } from '../formats/packed.ts';
import { FLAGS } from '../webauthn/authenticator-data.ts';
import { COMMON_NAME, type Draft, type TestAuthority } from './authority.ts';
import { coseAlgorithmOf } from './vendor.ts';

export const PACKED_SUBJECT = {
  '2.5.4.6': 'AA',
  '2.5.4.10': 'Test vendor',
  '2.5.4.11': 'Authenticator Attestation',
  [COMMON_NAME]: 'Batch',
};

export interface Request {
  readonly rpId: string;
  readonly origin: string;
  readonly challenge: Uint8Array;
  /** By default the user is present and verified. */
  readonly flags?: number;
  /** Members that join those of clientDataJSON, or replace them. */
  readonly clientData?: object;
}

export interface RegistrationRequest extends Request {
  /** A CA gives `packed` with `x5c`, and a function any statement. The default is `none`. */
  readonly attestation?:
    | 'none'
    | 'self'
    | TestAuthority
    | ((signed: Uint8Array) => Promise<{ fmt: string; attStmt: unknown }>);
  readonly certificate?: Draft;
  readonly attachment?: 'platform' | 'cross-platform';
}

export interface ResponseJson {
  readonly id: string;
  readonly rawId: string;
  readonly type: 'public-key';
  readonly authenticatorAttachment?: string | undefined;
  readonly response: Record<string, string>;
}

/** One credential, and the browser around it. */
export class SoftwareAuthenticator {
  readonly key: PrivateKey;
  readonly aaguid: string;
  readonly credentialId = new Uint8Array(randomBytes(32));
  /** Goes up before each assertion. */
  counter = 0;

  private constructor(key: PrivateKey, aaguid: string) {
    this.key = key;
    this.aaguid = aaguid;
  }

  static async create({
    algorithm = 'ecdsa-p256',
    aaguid = '01020304-0506-0708-090a-0b0c0d0e0f10',
  }: { algorithm?: KeyType; aaguid?: string } = {}): Promise<SoftwareAuthenticator> {
    return new SoftwareAuthenticator(await generateKey(algorithm), aaguid);
  }

  async register(request: RegistrationRequest): Promise<ResponseJson> {
    const credential = concatBytes(
      this.#aaguidBytes,
      v16(this.credentialId),
      writeCoseKey(this.key.publicKey),
    );
    const { authData, clientDataJSON, signed } = this.#answer('webauthn.create', request, credential);
    const attestationObject = encodeCbor({ ...(await this.statement(request, signed)), authData });
    return {
      ...this.#json({ clientDataJSON, attestationObject }),
      authenticatorAttachment: request.attachment,
    };
  }

  async assert(request: Request): Promise<ResponseJson> {
    this.counter++;
    const { authData, clientDataJSON, signed } = this.#answer('webauthn.get', request);
    return this.#json({
      clientDataJSON,
      authenticatorData: authData,
      signature: await this.key.sign(signed),
    });
  }

  async statement(
    { attestation = 'none', certificate }: Pick<RegistrationRequest, 'attestation' | 'certificate'>,
    signed: Uint8Array,
  ): Promise<{ fmt: string; attStmt: unknown }> {
    if (typeof attestation === 'function') return attestation(signed);
    if (attestation === 'none') return { fmt: 'none', attStmt: {} };
    const key = attestation === 'self' ? this.key : await generateKey('ecdsa-p256');
    const attStmt = { alg: coseAlgorithmOf(key), sig: await key.sign(signed) };
    if (attestation === 'self') return { fmt: 'packed', attStmt };
    const extensions = {
      [FIDO_OIDS.aaguid]: writeOctetString(this.#aaguidBytes),
      ...certificate?.extensions,
    };
    const x5c = await attestation.x5c(key.publicKey.spki, {
      subject: PACKED_SUBJECT,
      ...certificate,
      extensions,
    });
    return { fmt: 'packed', attStmt: { ...attStmt, x5c } };
  }

  get #aaguidBytes(): Uint8Array {
    return fromHex(this.aaguid.replaceAll('-', ''));
  }

  #answer(
    type: string,
    request: Request,
    credential = new Uint8Array() as Uint8Array,
  ): Record<'authData' | 'clientDataJSON' | 'signed', Uint8Array> {
    const { rpId, origin, challenge, flags = FLAGS.userPresent | FLAGS.userVerified } = request;
    const clientDataJSON = utf8(
      JSON.stringify({ type, challenge: toBase64Url(challenge), origin, ...request.clientData }),
    );
    const allFlags = flags | (credential.length > 0 ? FLAGS.credential : 0);
    const authData = concatBytes(sha256(utf8(rpId)), u8(allFlags), u32(this.counter), credential);
    return { authData, clientDataJSON, signed: concatBytes(authData, sha256(clientDataJSON)) };
  }

  #json(members: Record<string, Uint8Array>): ResponseJson {
    const id = toBase64Url(this.credentialId);
    const response = Object.fromEntries(
      Object.entries(members).map(([name, bytes]) => [name, toBase64Url(bytes)]),
    );
    return { id, rawId: id, type: 'public-key', response };
  }
}
