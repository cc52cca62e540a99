import { SoftwareAuthenticator } from '@rootline/attestation/testing';
import { describe, expect, it } from 'vitest';
import { outcomeOf } from '../../support/api.ts';
import { admin, askedBy, checked, document, rootline } from './site.ts';

describe('the console', () => {
  const FROM_CONSOLE = { 'x-rootline-console': '1' };

  async function post(path: string, body: object, headers: object = FROM_CONSOLE) {
    const init = {
      method: 'POST',
      body: JSON.stringify(body),
      headers: { 'content-type': 'application/json', ...headers },
    };
    const response = await rootline.fetch(`/api/v1${path}`, init);
    return { ...((await response.json()) as any), cookie: response.headers.get('set-cookie') };
  }

  /** A client whose calls carry the cookie, and are held to the document too. */
  function browser({ cookie }: { cookie: string }, guard: object = FROM_CONSOLE) {
    const headers = { ...guard, cookie: `theme=dark; ${cookie.split(';')[0]}` };
    const calls = Object.entries<any>(document.paths).flatMap(([path, methods]) =>
      Object.entries<any>(methods).map(([method, { operationId }]) => [
        operationId,
        async (input: any = {}) => {
          const body = method === 'post' ? JSON.stringify(path.includes('{') ? {} : input) : undefined;
          const response = await rootline.fetch(path.replace(/{\w+}/, input), {
            method,
            body,
            headers: { ...headers, 'content-type': 'application/json' },
          });
          if (!response.ok) throw await response.json();
          return response.json();
        },
      ]),
    );
    return Object.assign(checked(Object.fromEntries(calls)), { headers });
  }

  const linkFor = async (user: string, role?: 'admin' | 'auditor') => ({
    secret: (await admin.createConsoleLink({ user, role })).url.split('#link=')[1]!,
  });
  const signIn = async (user: string, role?: 'admin' | 'auditor') =>
    browser(await post('/console/session/link', await linkFor(user, role)));

  it('takes a link once, and its cookie only from its own pages, in every service', async () => {
    const link = await linkFor('ann');
    expect((await post('/console/session/link', link, {})).code).toBe('CALLER_FORBIDDEN');
    const signedIn = await post('/console/session/link', link);
    expect(signedIn).toEqual({
      user: 'ann',
      role: 'admin',
      hasPasskey: false,
      cookie: expect.stringMatching(/^__Host-.*; Secure; HttpOnly; SameSite=Strict$/),
    });
    expect((await post('/console/session/link', link)).code).toBe('SIGN_IN_FAILED');

    const ann = browser(signedIn);
    expect(await ann.whoami()).toMatchObject({ kind: 'console', actor: 'console:ann' });
    expect(
      await Promise.all(
        [ann.listDevices(), ann.listSigningAccounts(), ann.listAcmeAccounts()].map(outcomeOf),
      ),
    ).toEqual(Array(3).fill('OK'));
    for (const guard of [{}, { ...FROM_CONSOLE, 'sec-fetch-site': 'same-site' }])
      expect(await outcomeOf(browser(signedIn, guard).createDevice())).toBe('CREDENTIALS_MISSING');
    expect(
      await outcomeOf(
        browser({ cookie: `__Host-rootline-session=${(await linkFor('ann')).secret}` }).whoami(),
      ),
    ).toBe('SESSION_INVALID');

    expect(await outcomeOf(browser(signedIn, { 'x-rootline-console': 'another-page' }).whoami())).toBe(
      'SESSION_INVALID',
    );
    expect((await post('/console/session/end', {}, ann.headers)).cookie).toContain('Max-Age=0');
    expect(await outcomeOf(ann.whoami())).toBe('SESSION_INVALID');
    for (const secret of [link.secret, signedIn.cookie.split(/[=;]/)[1]])
      expect(rootline.child.stderr).not.toContain(secret);
  });

  it("holds a session to its user's present role, and ends it with the user", async () => {
    const earlier = await signIn('bo', 'auditor');
    const bo = await signIn('bo', 'admin');
    expect(await outcomeOf(earlier.whoami())).toBe('SESSION_INVALID');
    await linkFor('bo', 'auditor');
    const unused = await linkFor('bo');
    expect(await outcomeOf(bo.createConsoleLink({ user: 'bo', role: 'admin' }))).toBe('CALLER_FORBIDDEN');
    expect((await admin.listConsoleUsers()).items).toContainEqual(await admin.removeConsoleUser('bo'));
    await linkFor('bo');
    expect([await outcomeOf(bo.whoami()), (await post('/console/session/link', unused)).code]).toEqual([
      'SESSION_INVALID',
      'SIGN_IN_FAILED',
    ]);
  });

  it('signs in by a passkey that has verified its user, until it is removed', async () => {
    const [cy, other, key] = [
      await signIn('cy', 'auditor'),
      await signIn('other'),
      await SoftwareAuthenticator.create(),
    ];
    const add = async (more = {}, begun = cy) =>
      cy.addPasskey({
        name: 'Phone',
        response: { ...(await key.register({ ...askedBy(await begun.beginPasskey()), ...more })) },
      });
    expect(await outcomeOf(add({}, other))).toBe('CEREMONY_UNKNOWN');
    expect(await outcomeOf(add({ flags: 1 }))).toMatch(/^ATTESTATION_/);
    const { id } = await add();
    expect(await outcomeOf(add())).toBe('PASSKEY_REFUSED');

    const answer = async (more = {}) => ({
      response: await key.assert({ ...askedBy(await post('/console/session/passkey/options', {})), ...more }),
    });
    for (const more of [{ flags: 1 }, { origin: 'https://localhost:1' }])
      expect(await post('/console/session/passkey', await answer(more))).toMatchObject({
        status: 400,
        cookie: null,
      });
    const named = await answer();
    named.response.response.userHandle = 'b3RoZXI';
    expect((await post('/console/session/passkey', named)).detail).toMatch(/another user/);
    const right = await answer();
    const again = browser(await post('/console/session/passkey', right));
    expect((await post('/console/session/passkey', right)).code).toBe('SIGN_IN_FAILED');
    expect((await again.listPasskeys()).items).toMatchObject([{ id, usedAt: expect.any(String) }]);

    expect(await outcomeOf(other.removePasskey(id))).toBe('PASSKEY_NOT_FOUND');
    await cy.removePasskey(id);
    expect([
      await outcomeOf(again.whoami()),
      (await post('/console/session/passkey', await answer())).code,
    ]).toEqual(['SESSION_INVALID', 'SIGN_IN_FAILED']);
  });
});
