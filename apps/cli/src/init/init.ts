import { CREDENTIAL_HOLDERS } from '@rootline/contracts';
import { setUpProcess } from '@rootline/host';
import { credentialDirectory } from '@rootline/platform';
import { misuse, type OutputFlags } from '../actions.ts';
import { printResult } from '../output.ts';
import { initialize, type InitOptions, type Process } from './initialize.ts';
import { initializeInKubernetes, type KubernetesOptions } from './kubernetes/initialize.ts';

type Flags = OutputFlags & InitOptions & Omit<KubernetesOptions, 'prefix'> & { kubernetesSecrets?: string };

const line = (written: boolean, what: string, where: string): string =>
  `${`${written ? 'Wrote' : 'Kept'} ${what}`.padEnd(17)} ${where}`;

async function initToFiles(setUp: Process, flags: Flags): Promise<void> {
  if (flags.createRootOn !== undefined) throw misuse('--create-root-on needs --kubernetes-secrets');
  const { root, written, adminKey, databaseRoles } = await initialize(setUp, flags);
  const credentials = CREDENTIAL_HOLDERS.map((holder) => ({
    holder,
    directory: credentialDirectory(setUp.config, holder),
    written: written.includes(holder),
  }));
  const lines = [
    `Root certificate  ${root.file}`,
    `Root SHA-256      ${root.fingerprint}`,
    ...credentials.map((one) => line(one.written, 'credential', one.directory)),
    line(adminKey.written, 'API key', adminKey.file),
    ...(databaseRoles ?? []).map((one) => line(one.written, 'role', one.file)),
  ];
  const result = { root: root.file, fingerprint: root.fingerprint, credentials, adminKey, databaseRoles };
  printResult(flags.json, result, lines.join('\n'));
}

export async function init(flags: Flags): Promise<void> {
  const setUp = setUpProcess({ ...flags });
  const { kubernetesSecrets: prefix } = flags;
  if (prefix === undefined) return initToFiles(setUp, flags);
  const result = await initializeInKubernetes(setUp, { ...flags, prefix }, process.env, new Date());
  const lines = result.objects.map(({ written, kind, name }) => line(written, kind, name));
  printResult(flags.json, result, [`Root SHA-256      ${result.fingerprint}`, ...lines].join('\n'));
}
