import type { ReactNode } from 'react';
import { Page } from '../ui/Page.tsx';

export default function LogExplorer(): ReactNode {
  return <Page title="Transparency log" />;
}
