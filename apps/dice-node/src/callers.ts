import { fromHex } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import type { Config } from '@rootline/platform/settings';

/** The transport establishes it; no request field can claim it. */
export interface Caller {
  readonly name: string;
  /** Put before each of its paths, so that its subtree is all that it can name. */
  readonly prefix: readonly Uint8Array[];
  readonly mayPromote: boolean;
  readonly socket?: string | undefined;
  readonly certificateName?: string | undefined;
}

export function callersOf(
  config: Pick<Config, 'diceCallers' | 'diceSocket' | 'diceSocketPromote' | 'diceGrpcPort'>,
): Caller[] {
  const callers: Caller[] = Object.entries(config.diceCallers).map(
    ([name, { prefix = [], promote, ...way }]) => ({
      ...{ name, ...way, mayPromote: promote === 'on' },
      prefix: prefix.map((element) => fromHex(element.toLowerCase())),
    }),
  );
  // The parentheses keep it apart from every configured name.
  if (config.diceSocket !== undefined)
    callers.push({
      name: '(socket)',
      socket: config.diceSocket,
      prefix: [],
      mayPromote: config.diceSocketPromote === 'on',
    });
  if (callers.length === 0)
    throw new PkiError(
      'SETTING_INVALID',
      'Nobody could reach the DICE node; set ROOTLINE_DICE_SOCKET or ROOTLINE_DICE_CALLERS.',
    );
  if (
    callers.some(({ certificateName }) => certificateName !== undefined) !==
    (config.diceGrpcPort !== undefined)
  )
    throw new PkiError(
      'SETTING_INVALID',
      'Set ROOTLINE_DICE_GRPC_PORT if, and only if, one of ROOTLINE_DICE_CALLERS has a certificateName.',
    );
  return callers;
}
