// oxlint-disable-next-line no-restricted-imports -- the format libraries bring it into this page anyway
import { config } from 'zod';

// Otherwise zod tries to compile each schema as it is defined, which the CSP forbids.
config({ jitless: true });
