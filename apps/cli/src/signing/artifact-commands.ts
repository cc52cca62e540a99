import type { Command } from 'commander';
import { setAction } from '../actions.ts';
import { keyCommand, withAttachmentFlags } from './flags.ts';

const ARTIFACT = ['<file>', 'the artifact, of any size; - for stdin'] as const;

export function addSignCommand(program: Command): void {
  const sign = keyCommand(program, 'sign', 'Sign a file, and write its bundle. The file is hashed here.')
    .argument(...ARTIFACT)
    .requiredOption('--out <bundle>', 'replaces only another bundle; - for stdout')
    .option('--name <name>', "the artifact's name in the statement (default the file's)")
    .option('--hash <algorithm>', 'sha256 (the default), sha384 or sha512');
  setAction(
    withAttachmentFlags(sign, 'to sign with it'),
    [
      'sign app.tar.gz --out app.bundle',
      'sign app.tar.gz --out app.bundle --account payments --key release --sbom app.cdx.json',
    ],
    async () => (await import('./sign.ts')).sign,
  );
}

export function addVerifyCommand(program: Command): void {
  const verify = program
    .command('verify')
    .description("Check a file against its bundle: signature, chain and the log's proof. Works offline.")
    .argument(...ARTIFACT)
    .requiredOption('--bundle <file>', 'as `rootline sign` wrote it')
    .option('--trust <file>', "the installation's trust.json (default the data directory's, or the login's)")
    .option('--data-dir <directory>', 'where to find trust.json [ROOTLINE_DATA_DIR]')
    .option('--signer <account[/key]>', 'who must have signed; without it, any account will do')
    .option('--crl <file...>', 'check revocation; each link below the root then needs a CRL')
    .option('--fetch-crls', 'check revocation, with CRLs from the HTTP URLs of the verified path')
    .option('--extract <directory>', 'write the attachments there, once all is verified');
  setAction(
    withAttachmentFlags(verify, 'that must equal a signed one'),
    [
      'verify app.tar.gz --bundle app.bundle',
      'verify app.tar.gz --bundle app.bundle --trust trust.json --signer payments/release --fetch-crls',
    ],
    async () => (await import('./verify.ts')).verify,
  );
}
