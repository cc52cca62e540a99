// The process that `TokenProcess` starts. It answers each request in turn, and ends with its parent.
import { createRequire } from 'node:module';
import type * as Pkcs11 from 'pkcs11js';
import { Token, TokenFault } from './token.ts';

export type Method = 'logIn' | 'generate' | 'sign' | 'destroy';

export interface Answer {
  readonly result?: unknown;
  readonly fault?: Pick<TokenFault, 'kind' | 'message' | 'cause'>;
}

let token: Token | undefined;

function answer(method: Method, input: never): Answer {
  try {
    token ??= new Token(createRequire(import.meta.url)('pkcs11js') as typeof Pkcs11);
    return { result: token[method](input) };
  } catch (error) {
    const { kind, message, cause } =
      token?.faultOf(error) ??
      new TokenFault(
        'other',
        'needs the pkcs11js addon, which is not built',
        'run `npm rebuild pkcs11js` where the package is installed, or `npm run build:pkcs11` in a checkout',
      );
    return { fault: { kind, message, cause } };
  }
}

process.on('message', ({ method, input }: { method: Method; input: never }) =>
  process.send?.(answer(method, input)),
);
process.on('disconnect', () => {
  try {
    token?.finalize();
  } finally {
    process.exit();
  }
});
