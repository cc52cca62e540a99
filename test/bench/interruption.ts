const interruption = new AbortController();
for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => interruption.abort());

/** Unwinding stops our servers and removes their directories; dying at once would leave both. */
export const { signal } = interruption;
