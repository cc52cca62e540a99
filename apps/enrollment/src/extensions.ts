import { pathToFileURL } from 'node:url';
import { DEVICE_VERIFIERS, type DeviceVerifier } from '@rootline/attestation';
import { messageOf, PkiError } from '@rootline/errors';
import type { ServiceContext } from '@rootline/host';
import { type Config, variableOf } from '@rootline/platform';
import { z } from 'zod';
import { appleBusinessAuthorizer } from './authorizers/apple-business.ts';
import { allowAllAuthorizer, inventoryAuthorizer } from './authorizers/decision.ts';
import { webhookAuthorizer } from './authorizers/webhook.ts';
import { UNATTESTED } from './devices/device.ts';
import { logObserver } from './observers/log-line.ts';
import { webhookObserver } from './observers/webhook.ts';
import type { Authorizer, Observer } from './ports.ts';
import { SECURITY_KEY } from './security-keys/policy.ts';

export interface Extensions {
  readonly verifiers: readonly DeviceVerifier[];
  readonly authorizers: readonly Authorizer[];
  readonly observers: readonly Observer[];
}

const invalid = (setting: keyof Config, flaw: string): PkiError =>
  new PkiError('SETTING_INVALID', `${flaw}; correct ${variableOf(setting)}.`);

const name = z.string().regex(/^[a-z][a-z\d-]{0,31}$/);
const method = z.custom((value) => typeof value === 'function', 'must be a function');
const Plugin = z
  .object({
    verifiers: z.array(z.object({ fmt: name, verify: method })),
    authorizers: z.array(z.object({ name, authorize: method })),
    observers: z.array(z.object({ name, observe: method })),
  })
  .partial()
  // A misspelt export would silently drop an authorizer that denies.
  .refine((plugin) => Object.keys(plugin).length > 0, 'it must export verifiers, authorizers or observers');

/** Rules go by the format, so a result cannot have another than its verifier's. */
function checked(verifier: DeviceVerifier): DeviceVerifier {
  return {
    fmt: verifier.fmt,
    async verify(...given) {
      const attestation = await verifier.verify(...given);
      if (!['basic', 'attca', 'anonca'].includes(attestation.type))
        throw new PkiError('ATTESTATION_UNTRUSTED', `nothing vouches for this ${verifier.fmt} statement`);
      return { ...attestation, fmt: verifier.fmt };
    },
  };
}

async function loadPlugin(file: string | undefined): Promise<Partial<Extensions>> {
  if (file === undefined) return {};
  try {
    const plugin = { ...((await import(pathToFileURL(file).href)) as Partial<Extensions>) };
    const [issue] = Plugin.safeParse(plugin).error?.issues ?? [];
    if (issue) throw new Error([issue.path.join('.'), issue.message].filter(Boolean).join(': '));
    return plugin;
  } catch (error) {
    throw invalid('devicePlugin', `The module ${file} is of no use (${messageOf(error)})`);
  }
}

function configuredAuthorizers({
  deviceAuthorizers: names,
  deviceAuthorizerWebhook,
  deviceAppleBusiness,
  deviceUnknown,
}: Config): Authorizer[] {
  if (deviceUnknown === 'pending' && !names.includes('inventory'))
    throw invalid('deviceAuthorizers', 'Approving a pending device does nothing unless inventory is listed');
  // One that is set up and never asked would deny nothing.
  for (const [one, settings] of [
    ['webhook', deviceAuthorizerWebhook],
    ['apple-business', deviceAppleBusiness],
  ] as const) {
    if (names.includes(one) !== (settings !== undefined))
      throw invalid(
        'deviceAuthorizers',
        `The authorizer ${one} is ${settings ? 'set up but not listed' : 'listed but not set up'}`,
      );
  }
  return [
    names.includes('inventory') ? inventoryAuthorizer : undefined,
    names.includes('allow-all') ? allowAllAuthorizer : undefined,
    deviceAuthorizerWebhook && webhookAuthorizer(deviceAuthorizerWebhook),
    deviceAppleBusiness && appleBusinessAuthorizer(deviceAppleBusiness),
  ].filter((authorizer) => authorizer !== undefined);
}

/** The built-in ones that the settings choose, then the plugin's. */
export async function openExtensions({ config, logger }: ServiceContext): Promise<Extensions> {
  const plugin = await loadPlugin(config.devicePlugin);
  const webhooks = Object.entries(config.deviceObserverWebhooks).map((named) => webhookObserver(...named));
  // An entry, its rules and its profile go by one format, so each part of a compound statement would escape its own.
  const builtIn = DEVICE_VERIFIERS.filter(({ fmt }) => fmt !== 'compound');
  const verifiers = [...builtIn, ...(plugin.verifiers ?? []).map(checked)];
  const observers = [logObserver(logger), ...webhooks, ...(plugin.observers ?? [])];

  const formats = [
    ...new Set([UNATTESTED, SECURITY_KEY, ...builtIn.map(({ fmt }) => fmt)]),
    ...(plugin.verifiers ?? []).map(({ fmt }) => fmt),
  ];
  for (const names of [formats, observers.map((observer) => observer.name)]) {
    const taken = names.find((one, at) => names.indexOf(one) < at);
    if (taken) throw invalid('devicePlugin', `The name ${taken} is taken`);
  }
  // A rule for a misspelt format would bind nobody.
  for (const [setting, named] of [
    ['deviceRules', Object.values(config.deviceRules).flatMap((rule) => rule.formats)],
    ['deviceProfiles', Object.keys(config.deviceProfiles)],
  ] as const) {
    const stray = named.find((format) => !formats.includes(format));
    if (stray) throw invalid(setting, `There is no format ${stray}, but only ${formats.join(', ')}`);
  }
  return {
    verifiers,
    observers,
    authorizers: [...configuredAuthorizers(config), ...(plugin.authorizers ?? [])],
  };
}
