-- What the plugin keeps in place of the CA and of enrollment. The service's database has none of it.

-- Whose database this is: the public URL with the prefix.
CREATE TABLE server (
  singleton boolean PRIMARY KEY DEFAULT true CHECK (singleton),
  url text NOT NULL
);

CREATE TABLE certificates (
  -- As in RFC 9773, since two CAs behind one issuer may use the same serial.
  id text PRIMARY KEY,
  order_id text NOT NULL UNIQUE,
  account_id text NOT NULL REFERENCES accounts,
  serial text NOT NULL,
  key_fingerprints text[] NOT NULL,
  -- Both in PEM.
  leaf text NOT NULL,
  issuers text NOT NULL,
  not_after timestamptz NOT NULL,
  revoked_at timestamptz,
  reason text,
  CHECK ((revoked_at IS NULL) = (reason IS NULL))
);

CREATE INDEX certificates_by_expiry ON certificates (not_after);
CREATE INDEX certificates_by_key ON certificates USING gin (key_fingerprints);

CREATE TABLE attestations (
  authorization_id text PRIMARY KEY REFERENCES authorizations ON DELETE CASCADE,
  format text NOT NULL,
  public_key bytea NOT NULL,
  -- Not jsonb, which refuses NUL.
  claims json NOT NULL
);

CREATE TABLE observers (
  name text PRIMARY KEY,
  seen_at timestamptz NOT NULL DEFAULT now()
);

-- A row for each observer that has not yet taken the event.
CREATE TABLE events (
  position bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  observer text NOT NULL REFERENCES observers ON DELETE CASCADE,
  event jsonb NOT NULL,
  tries integer NOT NULL DEFAULT 0,
  due_at timestamptz NOT NULL DEFAULT now()
);

CREATE INDEX events_due ON events (observer, due_at, position);

-- Triggers call it, so an event commits with its change, whichever statement makes that.
CREATE FUNCTION announce(kind text, account_id text, details jsonb) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  body jsonb := jsonb_strip_nulls(details) || jsonb_build_object(
    'id', gen_random_uuid(), 'type', kind, 'accountId', account_id,
    'time', to_char(now() AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"'));
BEGIN
  INSERT INTO acme.events (observer, event) SELECT name, body FROM acme.observers FOR KEY SHARE;
END $$;

CREATE FUNCTION announce_account() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  PERFORM acme.announce(TG_ARGV[0], NEW.id, jsonb_build_object(
    'status', NEW.status, 'contacts', NEW.contacts, 'thumbprint', NEW.thumbprint, 'externalKeyId', NEW.external_key_id));
  RETURN NULL;
END $$;

CREATE TRIGGER created AFTER INSERT ON accounts FOR EACH ROW EXECUTE FUNCTION announce_account('account.created');
CREATE TRIGGER updated AFTER UPDATE ON accounts FOR EACH ROW WHEN (OLD IS DISTINCT FROM NEW)
  EXECUTE FUNCTION announce_account('account.updated');

CREATE FUNCTION announce_order() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  PERFORM acme.announce(TG_ARGV[0], NEW.account_id, jsonb_build_object(
    'orderId', NEW.id, 'identifiers', NEW.identifiers, 'reason', NEW.error -> 'detail'
  ) || coalesce((
    SELECT jsonb_build_object('serial', serial, 'certificate', leaf) FROM acme.certificates WHERE id = NEW.certificate_id
  ), '{}'));
  RETURN NULL;
END $$;

CREATE TRIGGER created AFTER INSERT ON orders FOR EACH ROW EXECUTE FUNCTION announce_order('order.created');
CREATE TRIGGER failed AFTER UPDATE ON orders FOR EACH ROW WHEN (OLD.status <> 'invalid' AND NEW.status = 'invalid')
  EXECUTE FUNCTION announce_order('order.failed');
CREATE TRIGGER issued AFTER UPDATE ON orders FOR EACH ROW WHEN (OLD.status <> 'valid' AND NEW.status = 'valid')
  EXECUTE FUNCTION announce_order('certificate.issued');

CREATE FUNCTION announce_validation() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  PERFORM acme.announce(
    CASE NEW.challenge_status WHEN 'valid' THEN 'validation.passed' ELSE 'validation.failed' END,
    NEW.account_id,
    jsonb_build_object(
      'identifier', jsonb_build_object('type', NEW.identifier_type, 'value', NEW.identifier_value),
      'challenge', NEW.challenge_type, 'reason', NEW.error -> 'detail'));
  RETURN NULL;
END $$;

CREATE TRIGGER concluded AFTER UPDATE ON authorizations FOR EACH ROW
  WHEN (NEW.challenge_status IN ('valid', 'invalid') AND OLD.challenge_status IS DISTINCT FROM NEW.challenge_status)
  EXECUTE FUNCTION announce_validation();

CREATE FUNCTION announce_revocation() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  PERFORM acme.announce('certificate.revoked', NEW.account_id, jsonb_build_object(
    'orderId', NEW.order_id, 'serial', NEW.serial, 'certificate', NEW.leaf, 'reason', NEW.reason));
  RETURN NULL;
END $$;

CREATE TRIGGER revoked AFTER UPDATE ON certificates FOR EACH ROW WHEN (OLD.revoked_at IS NULL AND NEW.revoked_at IS NOT NULL)
  EXECUTE FUNCTION announce_revocation();
