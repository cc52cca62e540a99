import type { CertificateSummary, Input } from '@rootline/contracts/api';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { Text } from '../ui/Text.tsx';
import { type Filters, withQuery } from '../ui/use-filters.ts';

export type FilterName = Exclude<keyof Input<'searchCertificates'>, 'cursor' | 'limit'>;

export function SearchLink({
  children,
  ...filters
}: Filters<FilterName> & { children: ReactNode }): ReactNode {
  return <Link href={withQuery('/certificates', filters)}>{children}</Link>;
}

export function CertificateLink({ serial, children }: { serial: string; children?: ReactNode }): ReactNode {
  return <Link href={`/certificates/${serial}`}>{children ?? <Text mono>{serial}</Text>}</Link>;
}

export const titleOf = ({ names, kind, serial, issuer }: CertificateSummary): string =>
  names[0]?.value ?? (kind === 'ca' ? `CA signed by ${issuer}` : serial);

export function NameLink(certificate: CertificateSummary): ReactNode {
  const more = certificate.names.length - 1;
  return (
    <>
      <CertificateLink serial={certificate.serial}>
        <Text>{titleOf(certificate)}</Text>
      </CertificateLink>
      {more > 0 && <span className="muted nowrap"> +{more}</span>}
    </>
  );
}
