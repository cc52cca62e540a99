-- Copies of the events that go into the events tree, with their data as JSON. They reach the log by an
-- authenticated call and not through Kafka, so neither a forged record nor an outage there affects the tree.
CREATE TABLE log_outbox (LIKE outbox INCLUDING ALL);
