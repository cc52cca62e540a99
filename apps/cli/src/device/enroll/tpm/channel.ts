// One `tpm2_send` serves a whole run. The other tools will not do: `tpm2_certify` takes no nonce in
// tpm2-tools 5.4, and without a resource manager each leaves handles that it does not name.
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { codeOf, PkiError } from '@rootline/errors';
import { describeFileError } from '@rootline/platform/files';

export const HEADER_LENGTH = 10;
// A slow chip takes a minute for an RSA key.
const TIMEOUT_MS = 5 * 60_000;
const MAX_COMPLAINT_LENGTH = 4096;

export interface Channel extends AsyncDisposable {
  /** One command at a time. It resolves with the whole response, whatever its code. */
  exchange(command: Uint8Array): Promise<Uint8Array>;
}

/** The libraries' first line has the cause, behind a place in their source. */
function causeIn(complaint: string): string {
  const line = complaint.split('\n').find((one) => one.trim() !== '') ?? 'it gave no reason';
  return line.replace(/^.*?\(\) /, '').trim();
}

export class ToolChannel implements Channel {
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #chunks: AsyncIterator<Buffer>;
  /** Resolves once the tool has ended, with what to say if that was too early. */
  readonly #ended: Promise<PkiError>;

  constructor(tcti: string) {
    // In a group of its own, it outlives a Ctrl-C for as long as it takes to unload the keys.
    const child = spawn('tpm2_send', { env: { ...process.env, TPM2TOOLS_TCTI: tcti }, detached: true });
    let complaint = '';
    child.stdin.on('error', () => undefined);
    child.stderr.on(
      'data',
      (chunk) => (complaint = (complaint + String(chunk)).slice(0, MAX_COMPLAINT_LENGTH)),
    );
    this.#child = child;
    this.#chunks = child.stdout[Symbol.asyncIterator]() as AsyncIterator<Buffer>;
    this.#ended = new Promise<string>((resolve) => {
      child.once('error', (error) => {
        const reason = codeOf(error) === 'ENOENT' ? 'it is not on the PATH' : describeFileError(error);
        resolve(`tpm2_send cannot be run (${reason}); install tpm2-tools 5 or later`);
      });
      child.once('close', () => {
        const reason = child.killed ? 'no answer in time' : causeIn(complaint);
        resolve(`no TPM answers at ${tcti} (${reason}); check --tcti, and that this user may open it`);
      });
    }).then((message) => new PkiError('TPM_UNUSABLE', message));
  }

  exchange(command: Uint8Array): Promise<Uint8Array> {
    this.#child.stdin.write(command);
    return this.#inTime(this.#response());
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#child.stdin.end();
    await this.#chunks.return?.();
    await this.#inTime(this.#ended);
  }

  async #response(): Promise<Uint8Array> {
    let response = Buffer.alloc(0);
    while (response.length < HEADER_LENGTH || response.length < response.readUInt32BE(2)) {
      const next = await this.#chunks.next().catch(() => undefined);
      if (!next || next.done) throw await this.#ended;
      response = Buffer.concat([response, next.value]);
    }
    return new Uint8Array(response);
  }

  #inTime<Value>(work: Promise<Value>): Promise<Value> {
    const deadline = setTimeout(() => this.#child.kill('SIGKILL'), TIMEOUT_MS);
    return work.finally(() => clearTimeout(deadline));
  }
}
