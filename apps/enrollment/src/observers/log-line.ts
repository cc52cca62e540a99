import type { Logger } from '@rootline/platform';
import type { Observer } from '../ports.ts';

export function logObserver(logger: Logger): Observer {
  return {
    name: 'log',
    observe: ({ device, format, attestationType, certificate: { serial, purpose } }) =>
      Promise.try(() =>
        logger.info({ device: device.id, format, attestationType, serial, purpose }, 'device enrolled'),
      ),
  };
}
