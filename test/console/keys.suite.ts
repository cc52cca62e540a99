import { toPem } from '@rootline/codec';
import { expect, it } from 'vitest';
import { AcmeClient } from '../support/acme-client.ts';
import { clientOf, outcomeOf } from '../support/api.ts';
import { outsideCa, pemOf } from '../support/outside-ca.ts';
import { admin, browse, rootline } from './browser.ts';
import { downloadBy, expectUsable } from './checks.ts';
import {
  button,
  card,
  complete,
  goTo,
  heading,
  HOSTILE,
  HOSTILE_AS_SHOWN,
  link,
  openDialog,
  row,
  secretsFrom,
  submit,
} from './steps.ts';

it('shows an API key once, and revokes it', async () => {
  const page = await browse('/api-keys');
  const dialog = await openDialog(page, 'Create a key', {
    Owner: 'payments',
    'Allowed names': '*.pay.example',
  });
  await dialog.getByLabel('hybrid').waitFor();
  await submit(dialog);
  expect(await dialog.getByRole('alert').innerText()).toContain('needs a type');
  await dialog.getByLabel('Allowed names').fill('dns:*.pay.example\r\nip:10.0.0.0/8\n');
  await submit(dialog);
  const apiKey = await dialog.locator('pre').innerText();
  await page.keyboard.press('Escape');
  await page.context().grantPermissions(['clipboard-read', 'clipboard-write']);
  await button(dialog, 'Copy API key').click();
  await dialog.getByText('Copied').waitFor();
  expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(apiKey);
  await expectUsable(page, 'secret');
  await complete(dialog);

  const team = clientOf(rootline, { apiKey });
  expect(await team.whoami()).toMatchObject({
    owner: 'key:payments',
    profiles: ['hybrid'],
    names: { dns: ['*.pay.example'], ip: ['10.0.0.0/8'] },
  });
  await row(page, 'dns:*.pay.example').waitFor();
  expect(await page.content()).not.toContain(apiKey);
  await expectUsable(page, 'api-keys');
  await complete(await openDialog(page, 'Revoke key:payments'));
  await row(page, 'dns:*.pay.example').getByText('revoked').waitFor();
  expect(await outcomeOf(team.whoami())).toMatch(/^API_KEY_/);
});

it("makes an external account key, and shows its account and that account's failed challenge", async () => {
  const page = await browse('/acme/keys');
  const fields = { Owner: 'web', 'Allowed names': 'dns:*.localhost' };
  const [id, secret] = await secretsFrom(await openDialog(page, 'Create a key', fields));
  await row(page, id!).waitFor();
  await expectUsable(page, 'acme-keys');

  const account = await AcmeClient.register(rootline, undefined, { id: id!, secret: secret! });
  const order = await account.order(['unanswered.localhost']);
  const { url } = await account.challengeOf(order.authorizations[0]);
  const { error } = await account.validate(url);

  await link(page, 'Accounts').click();
  await row(page, account.kid!.split('/').at(-1)!).getByText(id!).waitFor();
  await expectUsable(page, 'acme-accounts');
  await link(page, 'Failures').click();
  expect(await row(page, 'unanswered.localhost').innerText()).toContain(error.detail);
  await expectUsable(page, 'acme-failures');

  await link(page, 'External keys').click();
  await complete(await openDialog(page, 'Revoke eab:web'));
  await row(page, id!).getByText('revoked').waitFor();
});

it('makes a signing account and its key, lists what it signed, rotates and disables', async () => {
  const page = await browse('/signing');
  await complete(
    await openDialog(page, 'Create an account', { Name: 'firmware', 'Signatures a month': '500' }),
  );
  await heading(page, 'firmware').waitFor();
  await complete(await openDialog(page, 'Create a key', { Name: 'releases' }));
  const { key } = await admin().createApiKey({ role: 'signer', owner: 'firmware' });
  const signer = clientOf(rootline, { apiKey: key });
  const sign = () =>
    signer.signArtifact('firmware', 'releases', { name: HOSTILE, digests: { sha256: 'ab'.repeat(32) } });
  await sign();

  await complete(await openDialog(page, 'Rotate releases'));
  await row(page, HOSTILE_AS_SHOWN).getByText('version 1').waitFor();
  await card(page, 'Summary').getByText('1 of 500').waitFor();
  expect(String(await downloadBy(button(page, 'Public key firmware-releases-2.pem')))).toBe(
    (await signer.getSigningKey('firmware', 'releases')).publicKey,
  );
  await expectUsable(page, 'signing-account');

  const dialog = await openDialog(page, 'Change');
  await dialog.getByLabel('Disabled').check();
  await complete(dialog);
  expect(await admin().getSigningAccount('firmware')).toMatchObject({
    disabled: true,
    monthlyQuota: 500,
    members: ['key:firmware'],
  });
  await goTo(page, '/signing');
  await row(page, 'key:firmware').getByText('disabled').waitFor();
  await expectUsable(page, 'signing');
});

it('shows the issuers, their profiles and keys, and rotates one', async () => {
  const old = await outsideCa('<b>Old</b> CA');
  const keys = toPem('PRIVATE KEY', old.signer.exportPkcs8());
  await admin().importIssuer('old', { chain: pemOf(old.certificate), keys });
  const page = await browse('/issuers');
  expect(await card(page, 'old').innerText()).toMatch(/CN=\\?<b\\?>Old/);
  await complete(await openDialog(page, 'Rotate classic'));
  await row(page, 'classic-issuing-1').getByText('retired').waitFor();
  await row(page, 'classic-issuing-2').getByText('active').waitFor();
  const root = await downloadBy(card(page, 'hybrid').getByRole('button', { name: /^Download hybrid-root/ }));
  expect(String(root)).toBe(rootline.read('root.pem'));
  await expectUsable(page, 'issuers');
  await link(page, 'Profiles').click();
  await row(page, 'ml-dsa').getByText('any account').waitFor();
  await expectUsable(page, 'profiles');
  await link(page, 'Key custody').click();
  await row(page, 'classic-issuing-2').getByText('store').waitFor();
  await expectUsable(page, 'custody');
});
