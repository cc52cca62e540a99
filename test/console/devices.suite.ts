import { testDiceDevice } from '@rootline/attestation/testing';
import { encodeConfiguration } from '@rootline/dice';
import { parse } from 'csv-parse/sync';
import { expect, it } from 'vitest';
import { AcmeClient } from '../support/acme-client.ts';
import { newRequest } from '../support/api.ts';
import { deviceOrder } from '../support/device-order.ts';
import { admin, browse, rootline } from './browser.ts';
import { downloadBy, expectUsable } from './checks.ts';
import {
  button,
  card,
  choose,
  complete,
  goTo,
  heading,
  HOSTILE,
  HOSTILE_AS_SHOWN,
  link,
  openDialog,
  plugInAuthenticator,
  row,
  secretsFrom,
} from './steps.ts';

it('approves a waiting DICE device, draws its layers, and blocks it', async () => {
  const [account, dice] = await Promise.all([AcmeClient.register(rootline), testDiceDevice()]);
  const layer = {
    configurationDescriptor: encodeConfiguration({ componentName: HOSTILE, securityVersion: 7n }),
  };
  async function attest() {
    const device = await deviceOrder(account, dice.rootId);
    return {
      ...device,
      verdict: await device.answer(dice.attest(device.key, device.challenge.keyAuthorization, layer)),
    };
  }
  expect((await attest()).verdict).toContain('DEVICE_PENDING');
  const { id } = (await admin().listDevices({ state: 'pending' })).items.find(
    ({ diceRootId }) => diceRootId === dice.rootId,
  )!;
  const name = `Device ${id.slice(0, 8)}`;

  const page = await browse('/devices/queue');
  await expectUsable(page, 'queue');
  const dialog = await openDialog(page, `Approve ${name}`);
  expect(await dialog.innerText()).toContain(dice.rootId);
  await complete(dialog);
  await row(page, dice.rootId).waitFor({ state: 'detached' });
  const { leaf } = await (await attest()).certificate();

  await goTo(page, `/devices/${id}`);
  await card(page, 'DICE chain').waitFor();
  const [root, firmware] = await page.locator('.chain > li').allInnerTexts();
  expect(root).toContain(dice.rootId);
  for (const part of [HOSTILE_AS_SHOWN, 'normal mode', 'Security version\n7'])
    expect(firmware).toContain(part);
  expect(await card(page, 'Claims').innerText()).toContain('weakestAlgorithm');
  await expectUsable(page, 'device');

  await complete(await openDialog(page, `Block ${name}`));
  await card(page, 'Summary').getByText('blocked').waitFor();
  await link(page, leaf.serialNumber.toLowerCase()).click();
  await card(page, 'Summary').getByText('privilegeWithdrawn').waitFor();
});

it('imports after a dry run, names bad rows, and exports no formula', async () => {
  const page = await browse('/devices');
  const dialog = await openDialog(page, 'Import');
  const file = dialog.getByLabel('Device list');
  await choose(file, 'serial,name\nIMP-1,Fine\n1.23457E+11,Mangled\n,Nameless\n');
  await dialog.getByRole('table').waitFor();
  expect(await dialog.locator('td:first-child').allInnerTexts()).toEqual(['Line 3', 'Line 4']);
  expect(await button(dialog, 'Import').isDisabled()).toBe(true);
  await expectUsable(page, 'import');

  const list =
    'Serial Number;Name;Site\r\nIMP-1;Café till;Leeds\r\nIMP-2;=1+1;York\r\nIMP-3;"a;@SUM(1)";York\r\n';
  await choose(file, Buffer.from(`\ufeff${list}`, 'utf16le'));
  await dialog.getByText('3 new, 0 changed').waitFor();
  await choose(file, Buffer.from(`${list}IMP-4;Müller's pump;Hull\r\n`, 'latin1'));
  await dialog.getByText('4 new, 0 changed').waitFor();
  expect((await admin().listDevices({ search: 'IMP-' })).items).toEqual([]);
  const dryRuns: boolean[] = [];
  await page.route('**/devices/import', (route) => {
    dryRuns.push(route.request().postDataJSON().dryRun ?? false);
    return route.continue();
  });
  await complete(dialog);
  await row(page, 'Café till').waitFor();
  expect(dryRuns).toEqual([false]);
  await expectUsable(page, 'devices');

  await page.getByLabel('Part of a serial').fill('imp-');
  await button(page, 'Search').click();
  await page.waitForURL('**/devices?search=imp-');
  const rows: any[] = parse(await downloadBy(button(page, 'Export CSV')), { bom: true, columns: true });
  expect(rows.map(({ name }) => name).sort()).toEqual(["'=1+1", 'Café till', "Müller's pump", "a;'@SUM(1)"]);
});

it('adds a device whose name stays text, and gives it a ticket', async () => {
  const page = await browse('/devices');
  await complete(
    await openDialog(page, 'Add a device', {
      Name: HOSTILE,
      Serial: '0042',
      'DNS names': 'a.plant.example, b.plant.example',
    }),
  );
  await heading(page, HOSTILE_AS_SHOWN).waitFor();
  expect([await page.title(), await page.locator('main img').count()]).toEqual([
    `${HOSTILE_AS_SHOWN} · Rootline`,
    0,
  ]);

  const [token] = await secretsFrom(await openDialog(page, 'Create a ticket'));
  const enrolled = await rootline.fetch('/enroll', {
    method: 'POST',
    headers: { authorization: `Bearer ${token}` },
    body: (await newRequest(['ignored.example'])).csr,
  });
  expect(enrolled.status).toBe(200);
  expect((await admin().searchCertificates({ name: 'b.plant.example' })).items).toHaveLength(1);

  await goTo(page, '/devices/tickets');
  await secretsFrom(await openDialog(page, 'Create a ticket', { Lifetime: '2h' }));
  const { id } = (await admin().listTickets()).items.find(({ status }) => status === 'valid')!;
  await row(page, id).waitFor();
  await expectUsable(page, 'tickets');
  await complete(await openDialog(page, `Revoke ${id}`));
  await row(page, id).getByText('revoked').waitFor();
});

it('registers a security key, and checks that it is at hand', async () => {
  const page = await browse('/devices');
  await plugInAuthenticator(page, 'usb');
  await complete(await openDialog(page, 'Register a security key', { Name: "Ann's key" }));
  await heading(page, "Ann's key").waitFor();
  await card(page, 'Summary').getByText('unattested').waitFor();
  await complete(await openDialog(page, 'Check that it is at hand'));
  const { items } = await admin().listDevices({ search: "Ann's key" });
  expect(items).toMatchObject([{ format: 'webauthn', state: 'approved' }]);
});
