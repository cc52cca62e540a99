import { type ChildProcess, fork } from 'node:child_process';
import { waitAtMost } from '@rootline/platform';
import type { Answer, Method } from './token-main.ts';
import { type Token, TokenFault } from './token.ts';

const DEADLINES_MS: Record<Method, number> = { logIn: 15_000, generate: 15_000, sign: 4000, destroy: 4000 };
const GRACE_MS = 1000;

/** One session with a token. A thread could not be taken out of a module that hangs, nor survive one that crashes. */
export class TokenProcess {
  readonly #child: ChildProcess;
  readonly #ended: Promise<unknown>;
  #settle: ((answer: Answer) => void) | undefined;

  constructor() {
    this.#child = fork(new URL('token-main.ts', import.meta.url), {
      env: Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('ROOTLINE_'))),
      execArgv: [],
      serialization: 'advanced',
      // A module's own debugging output may hold the PIN.
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      // Ctrl-C must not end it while requests drain.
      detached: true,
    });
    this.#child.on('message', (answer: Answer) => this.#settle?.(answer));
    this.#ended = new Promise((resolve) => this.#child.on('exit', resolve).on('error', resolve)).then(() =>
      this.#settle?.({ fault: { kind: 'lost', message: 'has a PKCS#11 module that crashed' } }),
    );
  }

  get isAlive(): boolean {
    return this.#child.connected && !this.#child.killed;
  }

  /** One call at a time. It rejects only with a `TokenFault`. */
  async call<Name extends Method>(
    method: Name,
    input: Parameters<Token[Name]>[0],
  ): Promise<ReturnType<Token[Name]>> {
    const answering = new Promise<Answer>((resolve) => (this.#settle = resolve));
    this.#child.send({ method, input });
    const answer = await waitAtMost(DEADLINES_MS[method], answering);
    if (!answer) {
      this.#child.kill('SIGKILL');
      throw new TokenFault('other', `did not answer within ${DEADLINES_MS[method] / 1000} s`);
    }
    const { result, fault } = answer;
    if (fault) throw new TokenFault(fault.kind, fault.message, fault.cause as string | undefined);
    return result as ReturnType<Token[Name]>;
  }

  async stop(): Promise<void> {
    if (this.#child.connected) this.#child.disconnect();
    await waitAtMost(GRACE_MS, this.#ended);
    this.#child.kill('SIGKILL');
  }
}
