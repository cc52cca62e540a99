import type { Command } from 'commander';
import { collect, setAction } from '../actions.ts';

export function addAttestCommand(program: Command): void {
  setAction(
    program
      .command('attest')
      .description("Check a device's attestation.")
      .command('verify')
      .description('Check a WebAuthn registration, or a device-attest-01 statement. Works offline.')
      .argument(
        '<file>',
        "a browser's response as JSON, or an attObj as CBOR, base64url or JSON; - for stdin",
      )
      .option('--root <file>', "trust anchors for the statement's format; repeatable", collect)
      .option('--intermediates <file>', 'untrusted CAs that the device does not send; repeatable', collect)
      .option('--android-revocations <file>', "Google's status list")
      .option('--at <time>', 'check at this time (default now)')
      .option('--rp-id <id>', 'WebAuthn: the relying party, such as example.org')
      .option('--origin <url>', "WebAuthn: the page's origin; repeatable", collect)
      .option('--challenge <base64url>', 'WebAuthn: the challenge that the page was given')
      .option(
        '--top-origin <url>',
        'WebAuthn: a site that may frame the page (default any); repeatable',
        collect,
      )
      .option('--same-origin', 'WebAuthn: refuse a page that another site framed')
      .option(
        '--key-authorization <token.thumbprint>',
        'device-attest-01: what the statement must be bound to',
      )
      .option('--root-id <hex>', 'device-attest-01: the root that a dice statement must have'),
    [
      'attest verify response.json --root vendor.pem --rp-id example.org --origin https://example.org --challenge 4STWgmXrgJxzigqe6nFuIg',
      'attest verify payload.json --root vendor.pem --key-authorization TOKEN.THUMBPRINT',
    ],
    async () => (await import('./verify.ts')).verify,
  );
}
