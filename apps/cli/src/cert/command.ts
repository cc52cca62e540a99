import type { Command } from 'commander';
import { collect, setAction } from '../actions.ts';
import { withWitnessFlags } from '../log/flags.ts';
import { addOnlineCommands } from './online-commands.ts';

export function addCertCommand(program: Command): void {
  const cert = program.command('cert').description('Issue, find, revoke, inspect and verify certificates.');
  addOnlineCommands(cert);
  addOfflineCommands(cert);
}

function addOfflineCommands(cert: Command): void {
  setAction(
    cert
      .command('inspect')
      .description('Show what a certificate, a chain, a PKCS#7 bundle or a CSR holds. Works offline.')
      .argument('<file>', 'PEM, DER or base64; - for stdin'),
    ['cert inspect app.pem'],
    async () => (await import('./inspect.ts')).inspect,
  );
  setAction(
    withWitnessFlags(
      cert
        .command('verify')
        .description('Check the path to a trusted root, with every post-quantum signature. Works offline.')
        .argument('<file>', 'a certificate, its chain in any order, or a root; - for stdin')
        .option('--root <file>', 'trusted roots; may be repeated', collect)
        .option('--trust <file>', "a trust.json: the log's keys, and the roots unless --root is given")
        .option('--intermediate <file...>', 'more certificates to build the path from')
        .option('--at <time>', 'check at this RFC 3339 time, or at 00:00 UTC of this date')
        .option('--crl <file...>', 'check revocation; each link below the root then needs a CRL')
        .option('--fetch-crls', 'check revocation, with CRLs from the HTTP URLs of the verified path')
        .option('--name <name>', 'a DNS, IP, email or URI name that it must be valid for')
        .option(
          '--usage <usage>',
          'serverAuth, clientAuth, codeSigning, emailProtection, timeStamping or ocspSigning',
        )
        .option('--proof <file>', 'a .tlog-proof that must show the certificate to be in the log'),
    ),
    [
      'cert verify app.pem --root .rootline/roots.pem',
      'cert verify app.pem --root .rootline/roots.pem --name app.example.com --fetch-crls',
      'cert verify app.pem --trust trust.json --proof app.tlog-proof',
    ],
    async () => (await import('./verify.ts')).verify,
  );
}
