import { expect, it } from 'vitest';
import { admin, browse, newPage, rootline } from './browser.ts';
import { expectUsable } from './checks.ts';
import {
  button,
  complete,
  goTo,
  heading,
  HOSTILE,
  HOSTILE_AS_SHOWN,
  openDialog,
  plugInAuthenticator,
  row,
  secretsFrom,
} from './steps.ts';

it('signs in by a link once, and from then on by a passkey', async () => {
  const { url } = await admin().createConsoleLink({ user: 'grace', role: 'admin' });
  const page = await newPage();
  await plugInAuthenticator(page, 'internal');
  let addressMeanwhile;
  await page.route(
    '**/session/link',
    async (route) => {
      addressMeanwhile = await page.evaluate(() => location.href);
      await route.continue();
    },
    { times: 1 },
  );
  await page.goto(url);
  await heading(page, 'Add a passkey').waitFor();
  expect(addressMeanwhile).toBe(`${rootline.url}/console/`);
  await expectUsable(page, 'invitation');
  await page.getByLabel('Name').fill(HOSTILE);
  await button(page, 'Add a passkey').click();
  await heading(page, 'Overview').waitFor();

  await button(page, 'Sign out').click();
  await page.getByText('You are signed out.').waitFor();
  expect(await page.context().cookies()).toEqual([]);
  // This only changes the fragment, and loads no page.
  await page.goto(url);
  expect(await page.getByRole('alert').innerText()).toContain('rootline console');
  await expectUsable(page, 'sign-in');

  await page.goto(`${rootline.url}/console/access`);
  await button(page, 'Sign in with a passkey').click();
  await row(page, HOSTILE_AS_SHOWN).waitFor();

  await complete(await openDialog(page, `Remove ${HOSTILE_AS_SHOWN}`));
  await page.getByText('Your session has ended.').waitFor();
  await button(page, 'Sign in with a passkey').click();
  expect(await page.getByRole('alert').innerText()).toContain('passkey is not known');
});

it('invites an auditor, who adds a passkey later, and is signed out by being removed', async () => {
  const page = await browse('/access');
  const [url] = await secretsFrom(
    await openDialog(page, 'Create a sign-in link', { User: 'ida@example.com' }),
  );
  const guest = await newPage();
  await plugInAuthenticator(guest, 'internal');
  await guest.goto(url!);
  await button(guest, 'Not now').click();
  await heading(guest, 'Overview').waitFor();
  await goTo(guest, '/access');
  await complete(await openDialog(guest, 'Add a passkey', { Name: 'Laptop' }));
  await row(guest, 'Laptop').waitFor();
  await row(guest, 'ida@example.com').getByText('1', { exact: true }).waitFor();
  expect(await row(guest, 'ida@example.com').innerText()).toContain('auditor');

  await expectUsable(page, 'access');
  await complete(await openDialog(page, 'Remove ida@example.com'));
  await row(page, 'ida@example.com').waitFor({ state: 'detached' });
  await guest.getByRole('link', { name: 'API keys' }).click();
  await guest.getByText('Your session has ended.').waitFor();
});
