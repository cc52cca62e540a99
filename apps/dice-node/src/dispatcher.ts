import { decodeRequest, DICE_ERRORS, DiceError, encodeResponse } from '@rootline/dice/node';
import type { Caller } from './callers.ts';
import { type LevelLogger, tryToLog } from './log.ts';
import { perform } from './operations.ts';
import type { Root } from './root/root.ts';

/** One CBOR request to one CBOR response. It never rejects. */
export type Dispatch = (caller: Caller, request: Uint8Array) => Promise<Uint8Array>;

/** No field is logged: a hidden input, and so a path, can be a secret. */
export function createDispatcher(root: Root, logger: LevelLogger): Dispatch {
  return async (caller, bytes) => {
    try {
      const request = decodeRequest(bytes);
      const response = await perform(root, caller, request);
      tryToLog(
        logger,
        request.operation === 'promote' ? 'info' : 'debug',
        { caller: caller.name, operation: request.operation },
        'request served',
      );
      return encodeResponse(response);
    } catch (error) {
      if (!(error instanceof DiceError)) {
        tryToLog(logger, 'error', { caller: caller.name, err: error }, 'request failed');
        return encodeResponse(new DiceError('backend'));
      }
      tryToLog(
        logger,
        error.number === DICE_ERRORS.forbidden[0] ? 'warn' : 'debug',
        { caller: caller.name, error: error.number },
        'request refused',
      );
      return encodeResponse(error);
    }
  };
}
