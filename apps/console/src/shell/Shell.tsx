import { type ReactNode, Suspense, useState } from 'react';
import { Link, useLocation } from 'wouter';
import { Loading } from '../ui/states.tsx';
import { Boundary } from './Boundary.tsx';
import { Brand } from './Brand.tsx';
import { SECTIONS } from './sections.ts';

export function Shell({ account, children }: { account: ReactNode; children: ReactNode }): ReactNode {
  const [location] = useLocation();
  const [isMenuOpen, setMenuOpen] = useState(false);
  const section = `/${location.split('/')[1] ?? ''}`;
  return (
    <div className="shell">
      <header className="sidebar">
        <button type="button" className="skip" onClick={() => document.querySelector('h1')?.focus()}>
          Skip to the content
        </button>
        <Brand />
        <button
          type="button"
          className="menu-toggle"
          aria-expanded={isMenuOpen}
          onClick={() => setMenuOpen(!isMenuOpen)}
        >
          Menu
        </button>
        <div className="menu">
          <nav aria-label="Sections">
            {SECTIONS.map(({ href, title, icon }) => (
              <Link
                key={href}
                href={href}
                aria-current={href === section ? 'page' : undefined}
                onClick={() => setMenuOpen(false)}
              >
                <svg viewBox="0 0 20 20" aria-hidden>
                  <path d={icon} />
                </svg>
                {title}
              </Link>
            ))}
          </nav>
          {account}
        </div>
      </header>
      <main>
        <Boundary key={section}>
          <Suspense fallback={<Loading />}>{children}</Suspense>
        </Boundary>
      </main>
    </div>
  );
}
