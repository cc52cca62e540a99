import type { Command } from 'commander';
import { setAction } from '../actions.ts';
import { withCredentialFlags } from '../connection/flags.ts';

export function addLoginCommand(program: Command): void {
  const login = program
    .command('login')
    .description(
      "Check a server's root and your credential, and keep both, so that other commands need no flags.",
    )
    .argument('<url>', 'such as https://ca.example.com:8443')
    .option('--fingerprint <sha256>', "of the server's root, as the server prints it when it starts")
    .option('--root <file>', "or the roots to trust for the server's HTTPS")
    .option('--trust <file>', "the installation's trust.json, to keep for `verify` and `log`")
    .optionsGroup('Credential (without one, an API key or token is asked for, or read from stdin):');
  setAction(
    withCredentialFlags(login),
    [
      'login https://ca.example.com:8443 --fingerprint 9f2c41d7e08b5a63c1f4d29e7b30a8c65d1e94f7203bc8a6e5f01d7c49b2a83e',
      'login https://ca.example.com:8443 --root root.pem --trust trust.json --api-key-file ci.key',
    ],
    async () => (await import('./login.ts')).login,
  );
}

export function addLogoutCommand(program: Command): void {
  setAction(
    program.command('logout').description('Forget the login. Its credential is not revoked.'),
    ['logout'],
    async () => (await import('./login.ts')).logout,
  );
}
