const INTERVAL_MS = 500;

const megabytes = (bytes: number): string => `${Math.round(bytes / 1e6)} MB`;

/** One line of a terminal, which appears only if the work takes a while and is erased when it ends. */
export class Progress implements Disposable {
  readonly #timer: NodeJS.Timeout | undefined;
  readonly #terminal: Pick<NodeJS.WriteStream, 'write'>;
  #isShown = false;
  #done = 0;

  constructor(total: number | undefined, terminal: Pick<NodeJS.WriteStream, 'isTTY' | 'write'>) {
    this.#terminal = terminal;
    this.#timer = terminal.isTTY ? setInterval(() => this.#show(total), INTERVAL_MS) : undefined;
  }

  add(bytes: number): void {
    this.#done += bytes;
  }

  [Symbol.dispose](): void {
    clearInterval(this.#timer);
    if (this.#isShown) this.#terminal.write('\r\x1b[K');
  }

  #show(total: number | undefined): void {
    const share = total ? ` of ${megabytes(total)} (${Math.floor((100 * this.#done) / total)}%)` : '';
    this.#terminal.write(`\rHashed ${megabytes(this.#done)}${share}\x1b[K`);
    this.#isShown = true;
  }
}
