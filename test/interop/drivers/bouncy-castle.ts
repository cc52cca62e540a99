import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { mavenClasspath } from '../../support/tools.ts';

const PROGRAM = join(import.meta.dirname, '../bouncy-castle');

type Der = Uint8Array;
type Verdict = Promise<{ primary: boolean; alternative: boolean | null }>;

const fromBase64 = (encoded: string) => Buffer.from(encoded, 'base64');

/** One JVM for many questions, since every start compiles the program. */
export class BouncyCastle {
  readonly #java;
  readonly #closed;
  readonly #lines;
  readonly #stderr;

  private constructor(classpath: string) {
    this.#java = spawn('java', ['-XX:TieredStopAtLevel=1', '-cp', classpath, join(PROGRAM, 'Peer.java')]);
    // If it has ended, the next read says why.
    this.#java.stdin.on('error', () => undefined);
    this.#closed = once(this.#java, 'close');
    this.#lines = createInterface(this.#java.stdout)[Symbol.asyncIterator]();
    this.#stderr = text(this.#java.stderr);
  }

  static async start() {
    const peer = new BouncyCastle(await mavenClasspath(join(PROGRAM, 'pom.xml')));
    await peer.#read();
    return peer;
  }

  async stop() {
    this.#java.kill();
    await this.#closed;
  }

  certificate = (certificate: Der, issuer: Der): Verdict => this.#ask('certificate', certificate, issuer);
  crl = (crl: Der, issuer: Der): Verdict => this.#ask('crl', crl, issuer);
  request = (request: Der): Verdict => this.#ask('request', request);

  /** Whether the fields of a DSSE envelope were signed with the certificate's key. */
  envelope(signer: Der, type: string, payload: Uint8Array, signature: Uint8Array): Promise<boolean> {
    return this.#ask('envelope', signer, Buffer.from(type), payload, signature);
  }

  /** `valid`, or why not. */
  path(root: Der, leaf: Der, issuing: Der, ...crls: Der[]): Promise<string> {
    return this.#ask('path', root, leaf, issuing, ...crls);
  }

  async ocspRequest(issuer: Der, serial: Uint8Array) {
    return fromBase64(await this.#ask('ocspRequest', issuer, serial));
  }

  ocspAnswer(answer: Der, request: Der, issuer: Der): Promise<{ status: string; signature: boolean }> {
    return this.#ask('ocspAnswer', answer, request, issuer);
  }

  /** A CSR for a P-256 key with an alternative ML-DSA-65 key, and both public keys. */
  async newRequest() {
    const [request, key, altKey] = (await this.#ask('newRequest')).map(fromBase64);
    return { request, key, altKey };
  }

  #ask(command: string, ...args: Uint8Array[]) {
    const words = [command, ...args.map((bytes) => Buffer.from(bytes).toString('base64'))];
    this.#java.stdin.write(`${words.join(' ')}\n`);
    return this.#read();
  }

  async #read() {
    const { value, done } = await this.#lines.next();
    if (done) throw new Error(`Java ended:\n${await this.#stderr}`);
    const answer = JSON.parse(value);
    if (answer.error) throw new Error(answer.error);
    return answer;
  }
}
