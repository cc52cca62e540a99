import type { ReactNode } from 'react';
import { Badge } from '../../ui/Badge.tsx';
import type { OpenTree } from '../reading/trees.ts';

export function Standing({ tree }: { tree: OpenTree }): ReactNode {
  return tree.verified ? <Badge tone="good">Verified</Badge> : <Badge tone="warning">Unverified</Badge>;
}
