// The only code that calls a PKCS#11 module. Every call blocks, so it runs in a process of its own.
import type * as Pkcs11 from 'pkcs11js';

/** Only these leave the process. `lost` means that a new session may succeed. */
export class TokenFault extends Error {
  readonly kind: 'pin' | 'lost' | 'missing' | 'other';

  constructor(kind: TokenFault['kind'], message: string, cause?: string) {
    super(message, { cause });
    this.kind = kind;
  }
}

const PIN_ERRORS = /^CKR_PIN_(INCORRECT|INVALID|LEN_RANGE)$/;
const LOST_ERRORS =
  /^CKR_(SESSION_|DEVICE_|TOKEN_NOT_|USER_NOT_LOGGED_IN|GENERAL_ERROR|CRYPTOKI_NOT|OPERATION_ACTIVE|\w+_HANDLE_INVALID)/;
// pkcs11js does not export the session states.
const CKS_RW_USER_FUNCTIONS = 3;
const MAX_SIGNATURE_BYTES = 132;

export class Token {
  readonly #ck: typeof Pkcs11;
  readonly #module: Pkcs11.PKCS11;
  readonly #privateKeys = new Map<string, Buffer>();
  #session: Buffer = Buffer.alloc(0);

  constructor(library: typeof Pkcs11) {
    this.#ck = library;
    this.#module = new library.PKCS11();
  }

  logIn({ module, token, pin }: { module: string; token: string; pin: string }): void {
    const ck = this.#ck;
    try {
      this.#module.load(module);
      this.#module.C_Initialize();
    } catch (error) {
      throw new TokenFault(
        'other',
        'cannot load its PKCS#11 module',
        `${module}: ${(error as Error).message}`,
      );
    }
    const { slot, flags } = this.#findToken(token);
    if (flags & ck.CKF_USER_PIN_LOCKED) throw new TokenFault('other', 'has a locked PIN');
    if (flags & ck.CKF_USER_PIN_FINAL_TRY)
      throw new TokenFault(
        'other',
        'has one try of its PIN left, which is not used',
        'log in once with another tool',
      );
    this.#session = this.#module.C_OpenSession(slot, ck.CKF_SERIAL_SESSION | ck.CKF_RW_SESSION);
    try {
      this.#module.C_Login(this.#session, ck.CKU_USER, pin);
    } catch (error) {
      const { message } = error as Error;
      if (message === 'CKR_USER_ALREADY_LOGGED_IN') return;
      // Whatever a module calls the failure, one that cost a try must not be repeated.
      const isRefused =
        PIN_ERRORS.test(message) ||
        this.#findToken(token).flags &
          (ck.CKF_USER_PIN_COUNT_LOW | ck.CKF_USER_PIN_FINAL_TRY | ck.CKF_USER_PIN_LOCKED);
      throw isRefused ? new TokenFault('pin', 'refused the PIN') : error;
    }
  }

  /** Gives CKA_EC_POINT. `curve` is the DER of its OID. */
  generate({ id, label, curve }: { id: Uint8Array; label: string; curve: Uint8Array }): Uint8Array {
    const ck = this.#ck;
    const all = (value: boolean, ...types: number[]): Pkcs11.Template =>
      types.map((type) => ({ type, value }));
    const both = [
      { type: ck.CKA_ID, value: Buffer.from(id) },
      { type: ck.CKA_LABEL, value: label },
      ...all(true, ck.CKA_TOKEN),
    ];
    const { publicKey, privateKey } = this.#module.C_GenerateKeyPair(
      this.#session,
      { mechanism: ck.CKM_EC_KEY_PAIR_GEN },
      [
        ...both,
        { type: ck.CKA_EC_PARAMS, value: Buffer.from(curve) },
        ...all(true, ck.CKA_VERIFY),
        ...all(false, ck.CKA_PRIVATE),
      ],
      [
        ...both,
        ...all(true, ck.CKA_PRIVATE, ck.CKA_SENSITIVE, ck.CKA_SIGN),
        ...all(false, ck.CKA_EXTRACTABLE, ck.CKA_DERIVE, ck.CKA_DECRYPT, ck.CKA_UNWRAP),
      ],
    );
    if (
      this.#attribute(privateKey, ck.CKA_EXTRACTABLE)[0] ||
      !this.#attribute(privateKey, ck.CKA_SENSITIVE)[0]
    ) {
      this.destroy({ id });
      throw new TokenFault('other', 'made a key that could be extracted');
    }
    return this.#attribute(publicKey, ck.CKA_EC_POINT);
  }

  /** Gives r ‖ s. */
  sign({ id, digest }: { id: Uint8Array; digest: Uint8Array }): Uint8Array {
    const key = this.#privateKeys.getOrInsertComputed(id.toHex(), () => {
      const [found] = this.#find(id, { type: this.#ck.CKA_CLASS, value: this.#ck.CKO_PRIVATE_KEY });
      if (!found)
        throw new TokenFault('missing', 'does not have the key', `no private key has the id ${id.toHex()}`);
      return found;
    });
    this.#module.C_SignInit(this.#session, { mechanism: this.#ck.CKM_ECDSA }, key);
    return this.#module.C_Sign(this.#session, Buffer.from(digest), Buffer.alloc(MAX_SIGNATURE_BYTES));
  }

  destroy({ id }: { id: Uint8Array }): void {
    this.#privateKeys.delete(id.toHex());
    for (const object of this.#find(id)) this.#module.C_DestroyObject(this.#session, object);
  }

  /** After a logout private keys are just not found, so the session is asked too. */
  faultOf(error: unknown): TokenFault {
    const { message } = error as Error;
    const fault = error instanceof TokenFault ? error : new TokenFault('other', `failed with ${message}`);
    const isLost = fault.kind !== 'pin' && (LOST_ERRORS.test(message) || !this.#isLoggedIn());
    return isLost ? new TokenFault('lost', fault.message, fault.cause as string | undefined) : fault;
  }

  finalize(): void {
    this.#module.C_Finalize();
  }

  #isLoggedIn(): boolean {
    try {
      return this.#module.C_GetSessionInfo(this.#session).state === CKS_RW_USER_FUNCTIONS;
    } catch {
      return false;
    }
  }

  #findToken(wanted: string): { slot: Buffer; flags: number } {
    const tokens = this.#module.C_GetSlotList(true).flatMap((slot) => {
      try {
        const { label, flags } = this.#module.C_GetTokenInfo(slot);
        return [{ slot, flags, label: label.replace(/[ \0]+$/, '') }];
      } catch {
        // Someone else's token, in another slot of this module.
        return [];
      }
    });
    const [found, another] = tokens.filter(({ label }) => label === wanted);
    if (found && !another) return found;
    const labels = tokens.map(({ label }) => label).filter(Boolean);
    throw new TokenFault(
      'other',
      `has ${another ? 'several tokens' : 'no token'} of the configured label`,
      `${JSON.stringify(wanted)} is wanted, and the module has ${JSON.stringify(labels)}`,
    );
  }

  #find(id: Uint8Array, ...more: Pkcs11.Template): Buffer[] {
    this.#module.C_FindObjectsInit(this.#session, [
      { type: this.#ck.CKA_ID, value: Buffer.from(id) },
      ...more,
    ]);
    try {
      return this.#module.C_FindObjects(this.#session, 2);
    } finally {
      this.#module.C_FindObjectsFinal(this.#session);
    }
  }

  #attribute(object: Buffer, type: number): Buffer {
    return this.#module.C_GetAttributeValue(this.#session, object, [{ type }])[0]?.value ?? Buffer.alloc(0);
  }
}
