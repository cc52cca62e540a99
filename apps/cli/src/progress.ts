const INTERVAL_MS = 500;

type Terminal = Pick<NodeJS.WriteStream, 'isTTY' | 'write'>;

/** One line of a terminal, which appears only if the work takes a while and is erased when it ends. */
export function showProgress(describe: () => string, terminal: Terminal = process.stderr): Disposable {
  let isShown = false;
  const show = (): void => {
    terminal.write(`\r${describe()}\x1b[K`);
    isShown = true;
  };
  const timer = terminal.isTTY ? setInterval(show, INTERVAL_MS) : undefined;
  return {
    [Symbol.dispose]() {
      clearInterval(timer);
      if (isShown) terminal.write('\r\x1b[K');
    },
  };
}

/** For work of which only the server knows how far it is. */
export function awaiting<Result>(doing: string, work: Promise<Result>): Promise<Result> {
  const start = performance.now();
  const progress = showProgress(() => `${doing} (${Math.round((performance.now() - start) / 1000)} s)`);
  return work.finally(() => progress[Symbol.dispose]());
}

const megabytes = (bytes: number): string => `${Math.round(bytes / 1e6)} MB`;

export function hashedText(done: number, total: number | undefined): string {
  const share = total ? ` of ${megabytes(total)} (${Math.floor((100 * done) / total)}%)` : '';
  return `Hashed ${megabytes(done)}${share}`;
}
