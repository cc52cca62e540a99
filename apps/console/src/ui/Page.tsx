import { type ReactNode, useEffect, useId, useRef } from 'react';
import { Link } from 'wouter';
import { visible } from './visible.ts';

interface PageProps {
  title: string;
  lead?: ReactNode;
  actions?: ReactNode;
  parent?: { href: string; title: string };
  children?: ReactNode;
}

/** Its heading takes the focus, so that a screen reader tells of the new page. */
export function Page({ title, lead, actions, parent, children }: PageProps): ReactNode {
  const heading = useRef<HTMLHeadingElement>(null);
  useEffect(() => {
    scrollTo(0, 0);
    heading.current?.focus({ preventScroll: true });
  }, []);
  return (
    <>
      <title>{`${visible(title)} · Rootline`}</title>
      <header className="page-header">
        <div>
          {parent && (
            <Link className="page-parent" href={parent.href}>
              <span aria-hidden>‹ </span>
              {parent.title}
            </Link>
          )}
          <h1 ref={heading} tabIndex={-1}>
            <bdi>{visible(title)}</bdi>
          </h1>
          {lead && <p className="muted">{lead}</p>}
        </div>
        <div className="row">{actions}</div>
      </header>
      <div className="stack">{children}</div>
    </>
  );
}

export function Card({ title, lead, actions, children }: Omit<PageProps, 'parent'>): ReactNode {
  const id = useId();
  return (
    <section className="card" aria-labelledby={id}>
      <header>
        <div>
          <h2 id={id}>{title}</h2>
          {lead && <p className="muted">{lead}</p>}
        </div>
        <div className="row">{actions}</div>
      </header>
      {children}
    </section>
  );
}
