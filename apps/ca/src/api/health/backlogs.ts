import type { HealthCheck } from '@rootline/contracts/api';
import { PkiError } from '@rootline/errors';
import type { Facts } from './facts.ts';
import { checkOf, failure, type Finding, spanOf, warning } from './findings.ts';

/** ACME publishes no events. */
const SERVICES = ['ca', 'signing', 'transparency-log', 'enrollment'] as const;
const LAG_SECONDS = { warning: 30, failure: 600 };

function findingsIn(facts: Facts, queue: 'outbox' | 'forLog', lagRemedy: string): Finding[] {
  return SERVICES.flatMap((service) => {
    const learnt = facts[service];
    const backlog = learnt instanceof PkiError ? undefined : learnt.backlogs?.[queue];
    if (!backlog) return warning(`The events of ${service} could not be counted.`, 'Mend what failed above.');
    const { pending, dead, lagSeconds } = backlog;
    const late = `Events of ${service} wait (${pending}), the oldest for ${spanOf(lagSeconds * 1000)}.`;
    const revival = `Find "dead letter" in the logs of ${service}, mend the cause, and restart it, which retries them.`;
    return [
      ...(lagSeconds > LAG_SECONDS.warning
        ? [(lagSeconds > LAG_SECONDS.failure ? failure : warning)(late, lagRemedy)]
        : []),
      ...(dead > 0
        ? [failure(`Events of ${service} were set aside as undeliverable (${dead}).`, revival)]
        : []),
    ];
  });
}

export function logEventsCheck(facts: Facts): HealthCheck {
  const remedy = 'See that the service reaches the log, and the log its keys; nothing is lost meanwhile.';
  return checkOf('log-events', findingsIn(facts, 'forLog', remedy), 'No event is late for the log.');
}

export function kafkaCheck(facts: Facts): HealthCheck {
  const [remedy, sound] = facts.usesKafka
    ? [
        'See that ROOTLINE_KAFKA_BROKERS are up and reachable; nothing is lost meanwhile.',
        'No event is late for Kafka.',
      ]
    : [
        'Find "outbox relay" in the logs; nothing is lost meanwhile.',
        'Not used. Events stay in this process, and none is late.',
      ];
  return checkOf('kafka', findingsIn(facts, 'outbox', remedy), sound);
}
