import type { ReactNode } from 'react';
import { download } from './download.ts';

export function DownloadButton(props: { label: string; file: string; content: string }): ReactNode {
  const { label, file, content } = props;
  return (
    <button type="button" aria-label={`${label} ${file}`} onClick={() => download(file, content)}>
      {label}
    </button>
  );
}
