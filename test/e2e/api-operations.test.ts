// These share the one server of api/site.ts. The first finds it new, and the last sees what the others have called.
import './api/health.ts';
import './api/certificates.ts';
import './api/grpc.ts';
import './api/issuers.ts';
import './api/api-keys.ts';
import './api/acme.ts';
import './api/signing.ts';
import './api/custody.ts';
import './api/devices.ts';
import './api/console.ts';
import './api/log.ts';
import './api/recovery.ts';
import './api/openapi.ts';
