import { variableOf, type WebhookSettings } from '@rootline/platform';
import type { Observer } from '../ports.ts';
import { Webhook } from '../webhooks/webhook.ts';

/** Each call is one try. */
export function webhookObserver(name: string, settings: WebhookSettings): Observer {
  const webhook = new Webhook(`the webhook ${name}`, settings, {
    setting: variableOf('deviceObserverWebhooks'),
    maxAnswerBytes: 0,
  });
  return {
    name: `webhook:${name}`,
    async observe(enrollment, signal) {
      const { status } = await webhook.post(
        { id: enrollment.id, type: 'device.enrolled', timestamp: enrollment.time, data: enrollment },
        signal,
      );
      if (status < 200 || status > 299) throw webhook.failure(`it answered with status ${status}`);
    },
  };
}
