import { Rootline } from '../../support/rootline.ts';

/** It runs while the suites do. They may add to it, but not stop it or change what others rely on. */
export const rootline = await Rootline.prepare({ ROOTLINE_LOG_LEVEL: 'debug' });
