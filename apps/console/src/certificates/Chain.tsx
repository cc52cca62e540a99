import type { Output } from '@rootline/contracts/api';
import type { ReactNode } from 'react';
import { formatAlgorithm, isPostQuantum } from '../ui/algorithms.ts';
import { Badge } from '../ui/Badge.tsx';
import { Fact, Facts } from '../ui/Facts.tsx';
import { formatTime, plural } from '../ui/format.ts';
import { Text } from '../ui/Text.tsx';
import { SearchLink } from './links.tsx';

type ChainLink = Output<'describeCertificate'>['chain'][number];

function Key({ label, algorithm, fingerprint }: ChainLink['key'] & { label: string }): ReactNode {
  return (
    <Fact label={label}>
      {formatAlgorithm(algorithm)}
      <small>
        <SearchLink keyFingerprint={fingerprint}>
          <Text mono>{fingerprint}</Text>
        </SearchLink>
      </small>
    </Fact>
  );
}

export function Signatures({ signatures }: Pick<ChainLink, 'signatures'>): ReactNode {
  return signatures.map(({ kind, algorithm, bytes, value }) => (
    <div key={kind} className="panel">
      <div className="row">
        <h3>{formatAlgorithm(algorithm)}</h3>
        {isPostQuantum(algorithm) ? <Badge tone="good">post-quantum</Badge> : <Badge>classical</Badge>}
      </div>
      <p className="muted">
        {kind === 'conventional'
          ? 'The signature that every verifier checks.'
          : 'The alternative signature, which protects only verifiers that demand it.'}
      </p>
      <details>
        <summary>{plural(bytes, 'byte')}</summary>
        <pre>{value}</pre>
      </details>
    </div>
  ));
}

/** From the root downwards, as trust flows. */
export function Chain({ chain }: { chain: readonly ChainLink[] }): ReactNode {
  return (
    <ol className="chain">
      {chain.toReversed().map((link, position) => (
        <li key={link.fingerprint} className="panel">
          <div className="row">
            <Badge tone="info">
              {position === 0 ? 'root' : link.isCa ? 'issuing CA' : 'this certificate'}
            </Badge>
            <h3>
              <Text>{link.subject || 'No subject'}</Text>
            </h3>
          </div>
          <Facts>
            <Key label="Key" {...link.key} />
            {link.altKey && <Key label="Alternative key" {...link.altKey} />}
            <Fact label="Signed with">
              {link.signatures.map(({ algorithm }) => formatAlgorithm(algorithm)).join(' and ')}
            </Fact>
            <Fact label="Valid">
              {formatTime(link.notBefore)} to {formatTime(link.notAfter)}
            </Fact>
            <Fact label="Usages">
              <Text>{link.usages.join(', ')}</Text>
            </Fact>
            <Fact label="SHA-256">
              <Text mono>{link.fingerprint}</Text>
            </Fact>
          </Facts>
        </li>
      ))}
    </ol>
  );
}
