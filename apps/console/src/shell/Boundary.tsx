import { Component, type ReactNode } from 'react';
import { Page } from '../ui/Page.tsx';
import { Failure } from '../ui/states.tsx';

/** Keeps the navigation alive when a page breaks, as when an upgrade has replaced its script. */
export class Boundary extends Component<{ children: ReactNode }, { error?: unknown }> {
  override state: { error?: unknown } = {};

  static getDerivedStateFromError(error: unknown): { error: unknown } {
    return { error };
  }

  override render(): ReactNode {
    if (this.state.error === undefined) return this.props.children;
    return (
      <Page title="This page cannot be shown" lead="If Rootline was upgraded, loading it again will help.">
        <Failure error={this.state.error} onRetry={() => location.reload()} />
      </Page>
    );
  }
}
