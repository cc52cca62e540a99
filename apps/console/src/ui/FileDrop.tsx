import { type ReactNode, useId, useState } from 'react';
import { formatCount } from './format.ts';
import { Failure } from './states.tsx';
import { Text } from './Text.tsx';

/** Bytes, since a file may be DER or UTF-16 as well as UTF-8. */
export interface DroppedFile {
  readonly name: string;
  readonly bytes: Uint8Array<ArrayBuffer>;
}

interface FileDropProps {
  label: string;
  hint?: ReactNode;
  maxBytes: number;
  /** Called first, also for a file that is then refused, so that what an earlier one gave can go. */
  onChoose?: () => void;
  /** What it throws is shown. */
  onFile: (file: DroppedFile) => void | Promise<void>;
}

async function read(file: File, maxBytes: number): Promise<DroppedFile> {
  const { name, size } = file;
  if (size === 0) throw new Error(`The file ${name} is empty; choose another.`);
  if (size > maxBytes) {
    throw new Error(`The file ${name} is over ${formatCount(maxBytes / 1024)} KiB; is it the right one?`);
  }
  const buffer = await file.arrayBuffer().catch(() => {
    throw new Error(`The browser cannot read ${name}; choose a file, and not a folder.`);
  });
  return { name, bytes: new Uint8Array(buffer) };
}

/** The browser's own file input covers the area, and so brings its keyboard use and its dropping. */
export function FileDrop({ label, hint, maxBytes, onChoose, onFile }: FileDropProps): ReactNode {
  const id = useId();
  const [isOver, setOver] = useState(false);
  const [last, setLast] = useState<{ name?: string; error?: unknown }>({});
  const take = async (input: HTMLInputElement): Promise<void> => {
    const [file] = input.files ?? [];
    if (!file) return;
    // So that the same file, once mended, can be chosen again.
    input.value = '';
    onChoose?.();
    try {
      const dropped = await read(file, maxBytes);
      setLast({ name: file.name });
      await onFile(dropped);
    } catch (error) {
      setLast({ error });
    }
  };
  return (
    <div className="field">
      <div className={isOver ? 'file-drop over' : 'file-drop'}>
        <label htmlFor={id}>{label}</label>
        <span id={`${id}-hint`} className="muted">
          {last.name === undefined ? 'Drop a file here, or choose one.' : <Text mono>{last.name}</Text>}
          {hint && <small>{hint}</small>}
        </span>
        <input
          id={id}
          type="file"
          title=""
          aria-describedby={`${id}-hint`}
          onChange={({ currentTarget }) => void take(currentTarget)}
          onDragEnter={() => setOver(true)}
          onDragLeave={() => setOver(false)}
          onDrop={() => setOver(false)}
        />
      </div>
      {last.error !== undefined && <Failure error={last.error} />}
    </div>
  );
}
