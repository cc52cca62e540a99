import { type Command, Option } from 'commander';
import { addRegistrationFlags, type RegistrationFlags } from '../../acme/flags.ts';
import { collect, setAction } from '../../actions.ts';
import { DEFAULT_KEY_TYPE, FORMAT_FLAG, type LeafFlags, nodeCommand } from '../../dice/flags.ts';

export const DEFAULT_TCTI = 'device:/dev/tpmrm0';

export interface EnrollFlags extends RegistrationFlags, Partial<LeafFlags> {
  readonly stateDir: string;
  readonly url?: string;
  readonly directory?: string;
  readonly root?: string;
  readonly dataDir?: string;
  readonly config?: string;
  readonly tpm?: boolean;
  readonly dice?: boolean;
  readonly tokenFile?: string;
  readonly showId?: boolean;
  readonly force?: boolean;
  readonly renewHook?: string;
  readonly tcti?: string;
  readonly ek?: string;
  readonly ekCertificate?: readonly string[];
  readonly inOrder?: boolean;
  readonly certificate?: readonly string[];
}

const TPM_ONLY = ['tcti', 'ek', 'ekCertificate', 'inOrder', 'certificate'];
const DICE_ONLY = ['socket', 'address', 'caFile', 'clientCert', 'clientKey', 'above', 'name', 'format'];

export function addEnrollCommand(device: Command): void {
  const enroll = nodeCommand(device, 'enroll', "Get this device's certificate, or renew it once it is due.")
    .argument('[layer...]', "for --dice: layer files below the node's present root, from the top down")
    .addOption(new Option('--tpm', 'attest by a TPM 2.0').conflicts(['dice', 'tokenFile', ...DICE_ONLY]))
    .addOption(new Option('--dice', 'attest by a DICE node').conflicts(['tokenFile', ...TPM_ONLY]))
    .addOption(
      new Option('--token-file <file>', 'or give a one-time token').conflicts([...TPM_ONLY, ...DICE_ONLY]),
    )
    .option('--show-id', 'only print the EK hash or DICE root ID, for an operator to register')
    .option('--state-dir <directory>', 'where the key and the certificate are kept', '.rootline-device')
    .option(
      '--key-type <type>',
      `by default ecdsa-p256; for DICE that of the chain above, else ${DEFAULT_KEY_TYPE}`,
    )
    .option('--force', 'renew although it is not due')
    .option('--renew-hook <program>', 'run after each new certificate, as PROGRAM CHAIN_FILE [KEY_FILE]')
    .optionsGroup('Server options:')
    .addOption(new Option('--url <url>', "the server's enrollment endpoint").conflicts(['dataDir', 'config']))
    .option('--directory <url>', 'its ACME directory, if that is not URL/acme/directory')
    .option('--root <file>', "the roots to trust for the server's HTTPS, and to check the chain by")
    .option('--data-dir <directory>', 'or that of a server here [ROOTLINE_DATA_DIR]')
    .option('--config <file>', 'a file of settings that names the data directory [ROOTLINE_CONFIG]')
    .optionsGroup('TPM options:')
    .option('--tcti <tcti>', `how tpm2-tools reaches the TPM, by default ${DEFAULT_TCTI} [TPM2TOOLS_TCTI]`)
    .option(
      '--ek <kind>',
      'rsa, ecc, ecc-p384 or rsa-3072; by default the first that has a certificate, else rsa',
    )
    .option(
      '--ek-certificate <file>',
      "the EK's certificate or its issuers, if the TPM lacks them; repeatable",
      collect,
    )
    .option('--certificate <purpose>', 'also get ek, ldevid, iak or idevid; repeatable', collect)
    .addOption(
      new Option('--in-order', 'answer tpm-activate-01, with no AK certificate').conflicts('certificate'),
    )
    .optionsGroup('DICE options:')
    .option('--above <chain>', 'the chain that `dice promote` wrote')
    .option('--name <name>', 'picks one of the end-entity keys')
    .option(...FORMAT_FLAG);
  setAction(
    addRegistrationFlags(enroll),
    [
      'device enroll --tpm --show-id',
      'device enroll --tpm --url https://ca.example.com --root roots.pem',
      'device enroll --dice app.json --above boot.pem --socket /run/dice.sock --url https://ca.example.com --root roots.pem',
      'device enroll --token-file pump.token --url https://ca.example.com --root roots.pem',
    ],
    async () => (await import('./enroll.ts')).enroll,
  );
}
