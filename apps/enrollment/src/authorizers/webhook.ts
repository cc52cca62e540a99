import { randomUUID } from 'node:crypto';
import { variableOf, type WebhookSettings } from '@rootline/platform';
import { z } from 'zod';
import type { Authorizer } from '../ports.ts';
import { Webhook } from '../webhooks/webhook.ts';
import { readJsonAnswer } from './json-answer.ts';

const MAX_ANSWER_BYTES = 64 * 1024;

const Answer = z.object({ allow: z.boolean().nullable() });

export function webhookAuthorizer(settings: WebhookSettings): Authorizer {
  const webhook = new Webhook("the authorizer's webhook", settings, {
    setting: variableOf('deviceAuthorizerWebhook'),
    maxAnswerBytes: MAX_ANSWER_BYTES,
    keepAlive: true,
  });
  return {
    name: 'webhook',
    async authorize(candidate, signal) {
      const { status, body } = await webhook.post(
        { id: randomUUID(), type: 'device.authorize', timestamp: new Date().toISOString(), data: candidate },
        signal,
      );
      if (status !== 200) throw webhook.failure(`it answered with status ${status}`);
      const answer = readJsonAnswer(Answer, body);
      if (!answer) throw webhook.failure('its answer is not JSON whose "allow" is true, false or null');
      if (answer.allow === null) return 'unknown';
      return answer.allow ? 'allow' : 'deny';
    },
  };
}
