import type { Socket } from 'node:net';
import type { FastifyInstance } from 'fastify';

const MAX_UNSENT_BYTES = 256 * 1024 * 1024;

/**
 * An answer may have megabytes, and stays in memory until its reader has taken it. The oldest are dropped,
 * since refusing new ones would let readers that take nothing lock out all others.
 */
export function limitUnsent(app: FastifyInstance): void {
  const unsent = new Set<{ socket: Socket; bytes: number }>();
  let total = 0;
  const forget = (answer: { socket: Socket; bytes: number }): void => {
    if (unsent.delete(answer)) total -= answer.bytes;
  };

  app.addHook('onSend', ({ socket }, reply, payload, done) => {
    if (!socket.destroyed && (typeof payload === 'string' || payload instanceof Uint8Array)) {
      const answer = { socket, bytes: payload.length };
      unsent.add(answer);
      total += answer.bytes;
      reply.raw.once('close', () => forget(answer));
      for (const oldest of unsent) {
        if (total <= MAX_UNSENT_BYTES) break;
        forget(oldest);
        oldest.socket.destroy();
      }
    }
    done();
  });
}
