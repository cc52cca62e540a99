import { it } from 'vitest';
import { installedPackage } from './installed.ts';
import { expectCertbotToGetCertificate, prepareUnprivilegedServer } from './server.ts';

it('issues to certbot', async () => {
  await using rootline = await prepareUnprivilegedServer(installedPackage().command);
  await rootline.start();
  await expectCertbotToGetCertificate(rootline);
});
