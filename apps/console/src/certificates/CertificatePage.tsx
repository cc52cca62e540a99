import type { Certificate } from '@rootline/contracts/api';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { useCall } from '../api/use-load.ts';
import { Status } from '../ui/Badge.tsx';
import { download } from '../ui/download.ts';
import { Fact, Facts } from '../ui/Facts.tsx';
import { formatCount, formatTime } from '../ui/format.ts';
import { Card, Page } from '../ui/Page.tsx';
import { Loaded } from '../ui/states.tsx';
import { Text } from '../ui/Text.tsx';
import { TextList } from '../ui/TextList.tsx';
import { Time } from '../ui/Time.tsx';
import { withQuery } from '../ui/use-filters.ts';
import { Chain, Signatures } from './Chain.tsx';
import { SearchLink, titleOf } from './links.tsx';
import { Revoke } from './Revoke.tsx';

function Summary(certificate: Certificate): ReactNode {
  const { status, names, serial, owner, profile, issuer, revokedAt, revocationReason } = certificate;
  const deviceId = /^device:([\da-f]{32})$/.exec(owner)?.[1];
  return (
    <Card title="Summary">
      <Facts>
        <Fact label="Status">
          <Status>{status}</Status> {revocationReason}
        </Fact>
        {revokedAt && (
          <Fact label="Revoked">
            <Time at={revokedAt} exact />
          </Fact>
        )}
        <Fact label="Names">
          <TextList items={names.map(({ value }) => value)} />
        </Fact>
        <Fact label="Valid from">
          <Time at={certificate.notBefore} exact />
        </Fact>
        <Fact label="Expires">
          <Time at={certificate.notAfter} exact />
        </Fact>
        <Fact label="Owner">
          {deviceId ? (
            <Link href={`/devices/${deviceId}`}>
              <Text>{owner}</Text>
            </Link>
          ) : (
            <SearchLink owner={owner}>
              <Text>{owner}</Text>
            </SearchLink>
          )}
        </Fact>
        <Fact label="Profile">
          <Text>{profile}</Text>
        </Fact>
        <Fact label="Issuer">
          <SearchLink issuer={issuer}>{issuer}</SearchLink>
        </Fact>
        <Fact label="Serial">
          <Text mono>{serial}</Text>
        </Fact>
      </Facts>
    </Card>
  );
}

function Downloads({ serial, certificate, chain, tlogProof }: Certificate): ReactNode {
  const pem = (parts: string[]): string => parts.map((part) => `${part.trim()}\n`).join('');
  const der = (): Uint8Array<ArrayBuffer> =>
    Uint8Array.from(atob(certificate.replace(/-----.*?-----/g, '')), (byte) => byte.charCodeAt(0));
  const files = [
    ['Certificate (PEM)', '.pem', () => pem([certificate])],
    ['With its chain (PEM)', '-chain.pem', () => pem([certificate, ...chain])],
    ['Certificate (DER)', '.der', der],
    ['Log proof', '.tlog-proof', () => tlogProof],
  ] as const;
  return (
    <Card title="Download">
      <div className="row">
        {files.map(([label, ending, content]) => (
          <button key={ending} type="button" onClick={() => download(`${serial}${ending}`, content())}>
            {label}
          </button>
        ))}
      </div>
    </Card>
  );
}

function LogPosition({ proof }: Certificate): ReactNode {
  const [origin = ''] = proof.checkpoint.split('\n');
  // After a freeze there is more than one tree of certificates.
  const tree = origin.split('/').at(-1);
  return (
    <Card title="Transparency log">
      <Facts>
        <Fact label="Position">
          <Link href={withQuery('/log', { tree, index: String(proof.index) })}>
            Entry {formatCount(proof.index)}
          </Link>
        </Fact>
        <Fact label="Logged">{formatTime(proof.timestamp)}</Fact>
        <Fact label="Log">
          <Text mono>{origin}</Text>
        </Fact>
      </Facts>
    </Card>
  );
}

export function CertificatePage({ serial }: { serial: string }): ReactNode {
  const load = useCall('getCertificate', { serial });
  const details = useCall('describeCertificate', { serial });
  const found = load.state === 'loaded' ? load.value : undefined;
  return (
    <Page
      title={found ? titleOf(found) : 'Certificate'}
      parent={{ href: '/certificates', title: 'Certificates' }}
      actions={found?.status === 'valid' && <Revoke {...found} />}
    >
      <Loaded load={load}>
        {(certificate) => (
          <>
            <div className="columns">
              <Summary {...certificate} />
              <div className="stack fill">
                <LogPosition {...certificate} />
                <Downloads {...certificate} />
              </div>
            </div>
            <Loaded load={details}>
              {({ chain }) => (
                <>
                  <Card title="Signatures" lead="As the server reads them. This page verifies nothing.">
                    <div className="columns">
                      {chain[0] && <Signatures signatures={chain[0].signatures} />}
                    </div>
                  </Card>
                  <Card title="Chain">
                    <Chain chain={chain} />
                  </Card>
                </>
              )}
            </Loaded>
          </>
        )}
      </Loaded>
    </Page>
  );
}
