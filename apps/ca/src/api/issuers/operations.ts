import { toPem, utf8 } from '@rootline/codec';
import { readPrivateKeys } from '@rootline/hybrid';
import { readCertificates } from '@rootline/x509';
import type { Authority } from '../../authority.ts';
import { completeIssuingCa, importCa, requestIssuingCa } from '../../issuers/adoption.ts';
import { bringRootOnline, exportRootKeys, takeRootOffline } from '../../issuers/offline.ts';
import { rollRootOver, rotateIssuingCa } from '../../issuers/rotation.ts';
import type { Operations } from '../operation.ts';
import { issuerView, pendingView, profileView } from './views.ts';

type Names =
  | `list${'Profiles' | 'Issuers'}`
  | `${'rotate' | 'request' | 'complete' | 'import'}Issuer`
  | 'rollRootOver'
  | 'exportRootKeys'
  | 'takeRootOffline'
  | 'bringRootOnline';

export function issuerOperations(authority: Authority): Operations<Names> {
  const { issuers, profiles, orm } = authority;
  return {
    async listProfiles({ principal: { scope } }) {
      const usable = (await profiles.all()).filter(({ name }) => scope?.profiles.includes(name) ?? true);
      return { items: usable.map(profileView) };
    },

    async listIssuers() {
      await issuers.reload();
      const pending = await orm((db) =>
        db.issuer.findMany({ where: { state: 'pending' }, orderBy: { createdAt: 'asc' } }),
      );
      return { items: [...(await issuers.public()).map(issuerView), ...pending.map(pendingView)] };
    },

    async rotateIssuer({ principal: { actor }, hierarchy, input: { constraints } }) {
      return issuerView(await rotateIssuingCa(authority, { hierarchy, constraints, actor }));
    },

    async rollRootOver({ principal: { actor }, hierarchy }) {
      return issuerView(await rollRootOver(authority, { hierarchy, actor }));
    },

    async requestIssuer({ principal: { actor }, hierarchy, input: { form } }) {
      const { name, csr } = await requestIssuingCa(authority, { hierarchy, form, actor });
      return { name, csr: toPem('CERTIFICATE REQUEST', csr) };
    },

    async completeIssuer({ principal: { actor }, hierarchy, input }) {
      const certificates = readCertificates(utf8(input.chain));
      return issuerView(await completeIssuingCa(authority, { hierarchy, certificates, actor }));
    },

    async importIssuer({ principal: { actor }, hierarchy, input }) {
      const certificates = readCertificates(utf8(input.chain));
      const keys = await readPrivateKeys(utf8(input.keys));
      return issuerView(await importCa(authority, { hierarchy, certificates, keys, actor }));
    },

    async exportRootKeys({ principal: { actor }, name, input: { passphrase } }) {
      const keys = await exportRootKeys(authority, { name, actor, passphrase });
      return { keys: keys.map((key) => toPem('ENCRYPTED PRIVATE KEY', key)).join('') };
    },

    async takeRootOffline({ principal: { actor }, name }) {
      return issuerView(await takeRootOffline(authority, { name, actor }));
    },

    async bringRootOnline({ principal: { actor }, name, input }) {
      const keys = await readPrivateKeys(utf8(input.keys));
      return issuerView(await bringRootOnline(authority, { name, keys, actor }));
    },
  };
}
