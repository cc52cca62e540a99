import { expect, it } from 'vitest';
import { rootline } from './installation.ts';

it('serves the console with its policy and its script, over HTTPS only', async () => {
  const page = await rootline.fetch('/');
  expect([page.url, page.status]).toEqual([`${rootline.url}/console/`, 200]);
  expect(page.headers.get('content-security-policy')).toContain("default-src 'none'");
  const script = await rootline.fetch(/src="(.*?\.js)"/.exec(await page.text())![1]!);
  expect(await script.text()).toContain('x-rootline-console');
  expect((await fetch(`${rootline.httpUrl}/console/`)).status).toBe(404);
});
