import type { ReactNode } from 'react';
import { ApiError } from '../api/http.ts';
import { type Load, reloadAll } from '../api/use-load.ts';
import type { Tone } from './Badge.tsx';
import { sentence } from './format.ts';
import { Message } from './Message.tsx';

export function Loading({ children = 'Loading…' }: { children?: ReactNode }): ReactNode {
  return (
    <p className="loading" role="status">
      {children}
    </p>
  );
}

/** Its children say what to do next. */
export function Empty({ title, children }: { title: string; children: ReactNode }): ReactNode {
  return (
    <div className="empty">
      <strong>{title}</strong>
      <p className="muted">{children}</p>
    </div>
  );
}

export function Notice({ tone = 'info', children }: { tone?: Tone; children: ReactNode }): ReactNode {
  return (
    <div className={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      {children}
    </div>
  );
}

function adviceOn(error: unknown): string | undefined {
  if (!(error instanceof ApiError)) return undefined;
  if (error.status === 0) return 'Check your connection and that the server runs, then try again.';
  if (error.status >= 500) return "Try again in a moment. If it lasts, the server's log has the cause.";
  return error.status === 404 ? 'Check the address, or look for it in its list.' : undefined;
}

export function Failure({ error, onRetry }: { error: unknown; onRetry?: () => void }): ReactNode {
  const message = error instanceof Error ? error.message : String(error);
  const advice = adviceOn(error);
  return (
    <Notice tone="bad">
      {message.split('\n').map((line, position, lines) => (
        <p key={position}>
          <Message>{lines.length === 1 ? sentence(line) : line}</Message>
        </p>
      ))}
      {advice && <p>{advice}</p>}
      {onRetry && (
        <button type="button" onClick={onRetry}>
          Try again
        </button>
      )}
    </Notice>
  );
}

export function Loaded<Value>(props: {
  load: Load<Value>;
  children: (value: Value) => ReactNode;
}): ReactNode {
  const { load, children } = props;
  if (load.state === 'loading') return <Loading />;
  return load.state === 'failed' ? <Failure error={load.error} onRetry={reloadAll} /> : children(load.value);
}
