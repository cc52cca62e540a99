import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { continueTrace, traceHeaders, withTrace } from './trace.ts';

// The example of W3C Trace Context §3.2.3.
const TRACE_ID = '4bf92f3577b34da6a3ce929d0e0e4736';
const PARENT = `00-${TRACE_ID}-00f067aa0ba902b7-01`;

describe('a trace', () => {
  it('is continued under a new span', () => {
    const trace = continueTrace({ traceparent: PARENT, tracestate: 'a=b', 'x-request-id': 'r-1' });
    expect(trace.spanId).not.toBe('00f067aa0ba902b7');
    expect(withTrace(trace, traceHeaders)).toEqual({
      traceparent: `00-${TRACE_ID}-${trace.spanId}-01`,
      tracestate: 'a=b',
      'x-request-id': 'r-1',
    });
  });

  it('is continued from a later version with more fields', () => {
    expect(continueTrace({ traceparent: `cc${PARENT.slice(2)}-more` }).traceId).toBe(TRACE_ID);
  });

  it.each([
    `ff${PARENT.slice(2)}`,
    `${PARENT}-more`,
    `${PARENT}0`,
    PARENT.toUpperCase(),
    PARENT.replace(TRACE_ID, '0'.repeat(32)),
    PARENT.replace('00f067aa0ba902b7', '0'.repeat(16)),
  ])('begins anew after %s', (traceparent) => {
    const trace = continueTrace({ traceparent, tracestate: 'a=b' });
    expect(traceparent.toLowerCase()).not.toContain(trace.traceId);
    expect(trace.state).toBeUndefined();
  });

  it('passes on nothing that could break a header or a log line', async () => {
    await fc.assert(
      fc.property(fc.string({ unit: 'binary-ascii' }), (text) => {
        const trace = continueTrace({ traceparent: PARENT, tracestate: text, 'x-request-id': text });
        return Object.values(withTrace(trace, traceHeaders)).every((value) => /^[ -~]+$/.test(value));
      }),
    );
  });
});
