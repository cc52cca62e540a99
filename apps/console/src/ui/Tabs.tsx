import type { ReactNode } from 'react';
import { Link, useLocation } from 'wouter';

interface Tab {
  readonly href: string;
  readonly title: string;
  readonly content: ReactNode;
}

/** Links, so that each part of a page has its own address. */
export function Tabs({ label, tabs }: { label: string; tabs: readonly [Tab, ...Tab[]] }): ReactNode {
  const [location] = useLocation();
  const current = tabs.find(({ href }) => href === location) ?? tabs[0];
  return (
    <>
      <nav className="tabs" aria-label={label}>
        {tabs.map(({ href, title }) => (
          <Link key={href} href={href} aria-current={href === current.href ? 'page' : undefined}>
            {title}
          </Link>
        ))}
      </nav>
      {current.content}
    </>
  );
}
