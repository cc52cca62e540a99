import { toPem } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import type { Backend } from '../backend.ts';
import type { Orders } from '../orders/orders.ts';
import { loadOrder } from '../orders/routes.ts';
import { assertPostAsGet } from '../requests/payload.ts';
import type { Router } from '../requests/router.ts';
import { PATHS, type Urls } from '../urls.ts';

/** RFC 8555 §7.4.2. */
export function downloadRoutes(
  router: Router,
  { orders, backend, urls }: { orders: Orders; backend: Backend; urls: Urls },
): void {
  for (const path of [PATHS.certificate, PATHS.alternate]) {
    router.forAccount(path, async (request) => {
      assertPostAsGet(request.payload);
      const { id, serial } = await loadOrder(orders, request);
      if (serial === null) throw new PkiError('NOT_FOUND', 'this order has no certificate');
      const { certificate, chains } = await backend.getChains({ serial });
      const offered = chains.map(({ certificates }, at) => ({
        certificates,
        url: at === 0 ? urls.certificate(id) : urls.alternate(id, String(at)),
      }));
      const chosen = offered.find((_, at) => String(at) === (request.params.chain ?? '0'));
      if (!chosen) throw new PkiError('NOT_FOUND', 'this certificate has no such chain');

      const text = [certificate, ...chosen.certificates].map((der) => toPem('CERTIFICATE', der)).join('');
      return {
        links: offered.filter((one) => one !== chosen).map(({ url }) => ({ url, rel: 'alternate' })),
        body: { type: 'application/pem-certificate-chain', text },
      };
    });
  }
}
