import type { VerifiedTree } from '@rootline/audit/reading';
import { toHex, toPem, utf8 } from '@rootline/codec';
import { parseProofFile } from '@rootline/tlog';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { useLoad } from '../../api/use-load.ts';
import { download } from '../../ui/download.ts';
import { formatCount } from '../../ui/format.ts';
import { Card } from '../../ui/Page.tsx';
import { entryHref } from '../entry-text.ts';
import { EntryFacts } from '../EntryFacts.tsx';
import { type Path, pathOf } from '../proof/path.ts';
import { ProofCard } from '../proof/ProofCard.tsx';
import type { Entry } from '../reading/entries.ts';
import type { OpenTree } from '../reading/trees.ts';
import { Judged } from '../Refusal.tsx';
import { Standing } from './Standing.tsx';

async function prove(tree: VerifiedTree, { index, extra }: Entry): Promise<{ file: string; path: Path }> {
  const file = await tree.proofFile(index, extra);
  return { file, path: pathOf(await tree.leafHash(index), parseProofFile(utf8(file)), tree.head) };
}

export function EntryView({ tree, index }: { tree: OpenTree; index: number }): ReactNode {
  const { name, size, root, verified } = tree;
  const load = useLoad(`${toHex(root)} ${index}`, async () => {
    const entry = await tree.read(index);
    return { entry, proof: verified && (await prove(verified.tree, entry)) };
  });
  const save = (what: string, extension: string, content: string): ReactNode => (
    <button type="button" onClick={() => download(`${name}-${index}.${extension}`, content)}>
      Save the {what}
    </button>
  );
  const neighbour = (text: string, other: number): ReactNode =>
    other >= 0 &&
    other < size && (
      <Link className="button" href={entryHref(name, { index: other })}>
        {text}
      </Link>
    );
  return (
    <>
      <nav className="row" aria-label="Other entries">
        <Link className="pages" href={entryHref(name)}>
          <span aria-hidden>‹ </span>All entries
        </Link>
        {neighbour('Newer', index + 1)}
        {neighbour('Older', index - 1)}
      </nav>
      <Judged load={load}>
        {({ entry, proof }) => (
          <div className="columns">
            <Card title={`Entry ${formatCount(index)}: ${entry.type}`} actions={<Standing tree={tree} />}>
              <EntryFacts entry={entry} />
              {entry.type !== 'event' && (
                <>
                  {proof && (
                    <p className="muted">Only its logging was verified, not its chain or revocation.</p>
                  )}
                  <div>{save(entry.type, 'pem', toPem('CERTIFICATE', entry.certificate.der))}</div>
                </>
              )}
            </Card>
            {proof && (
              <ProofCard
                path={proof.path}
                // No verifier takes the proof file of a precertificate.
                actions={entry.type !== 'precertificate' && save('proof', 'tlog-proof', proof.file)}
              />
            )}
          </div>
        )}
      </Judged>
    </>
  );
}
