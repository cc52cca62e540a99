import { type Command, Option } from 'commander';
import { setAction } from '../actions.ts';
import { ALL_SERVICES } from '../services.ts';
import { addSettingFlags } from '../settings.ts';

const EXAMPLES = [
  'init --config /etc/rootline/rootline.yaml --database-roles',
  'init --config /etc/rootline/rootline.yaml --revoke acme',
  'init --database-roles --kubernetes-secrets rootline --create-root-on 2027-01-04',
];

export function addInitCommand(program: Command): void {
  const revoke = new Option('--revoke <holder...>', 'revoke these credentials, and write new ones');
  const command = program
    .command('init')
    .description(
      "Create a cluster's keys, CA, log and credentials. It keeps what exists, so it is safe to repeat.",
    )
    .addOption(revoke.choices([...ALL_SERVICES, 'gateway', 'admin', 'backup']))
    .option('--database-roles', 'give each service, and backups, a database role of its own')
    .option('--kubernetes-secrets <prefix>', 'in a pod: keep the results in Secrets, in place of files')
    .option('--create-root-on <date>', 'with Secrets: the date around which a new CA may be created')
    .option(
      '--service-account-dir <directory>',
      "with Secrets: the pod's token, ca.crt and namespace",
      '/var/run/secrets/kubernetes.io/serviceaccount',
    );
  setAction(addSettingFlags(command), EXAMPLES, async () => (await import('./init.ts')).init);
}
