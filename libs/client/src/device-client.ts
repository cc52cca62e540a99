import { PkiError } from '@rootline/errors';
import { refusalIn } from './answers.ts';
import { type Call, type ClientOptions, Transport } from './transport.ts';

const malformed = (): PkiError => new PkiError('INTERNAL', 'the answer is not that of an attestation CA');

function bytesOf(value: unknown): Uint8Array {
  if (typeof value !== 'string') throw malformed();
  return Buffer.from(value, 'base64');
}

function chainOf(value: unknown): Uint8Array[] {
  if (!Array.isArray(value)) throw malformed();
  return value.map(bytesOf);
}

const post = (path: string, body: object | string, isRepeatable: boolean): Call => ({
  ...{ method: 'POST', prefix: '' },
  ...{ path, body, isRepeatable },
});

/** The routes that a device calls. `url` is the enrollment service's, and nothing that comes back is verified. */
export class DeviceClient implements Disposable {
  readonly #transport: Transport;

  constructor(options: ClientOptions) {
    this.#transport = new Transport(options);
  }

  /** Gives what TPM2_ActivateCredential takes. */
  async attest(request: object): Promise<Record<'idObject' | 'encryptedSecret', Uint8Array>> {
    const { credential, secret } = (await this.#transport.send(post('/attest', request, true))) as Record<
      string,
      unknown
    >;
    return { idObject: bytesOf(credential), encryptedSecret: bytesOf(secret) };
  }

  /** Gives the chains by purpose, with the AK's as `ak`. A credential works once, even if the answer is a 503. */
  async secret(credential: Uint8Array): Promise<Partial<Record<string, Uint8Array[]>>> {
    const call = post('/secret', { secret: Buffer.from(credential).toString('base64') }, false);
    const { chain, certificates } = (await this.#transport.send(call)) as {
      chain?: unknown;
      certificates?: object;
    };
    return Object.fromEntries(
      Object.entries({ ...certificates, ak: chain }).map(([purpose, one]) => [purpose, chainOf(one)]),
    );
  }

  /** By the one-time `token` or the `clientCertificate` of the options. Takes and gives PEM. */
  async enroll(csr: string): Promise<string> {
    const answer = await this.#transport.answerTo(post('/enroll', csr, true));
    if (answer.status === 200) return answer.text;
    throw refusalIn(answer);
  }

  [Symbol.dispose](): void {
    this.#transport.close();
  }
}
