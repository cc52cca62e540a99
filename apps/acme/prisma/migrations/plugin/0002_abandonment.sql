-- The issuer has refused to take back the certificate of a failed order, and is not asked again.
ALTER TABLE certificates ADD COLUMN is_left boolean NOT NULL DEFAULT false;

-- One replica may find no certificate for a failed order, and call it done after another has stored one.
-- Storing locks the order, so this sees the certificate or comes before it.
CREATE FUNCTION keep_retrying() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  IF EXISTS (SELECT FROM acme.certificates WHERE order_id = NEW.id AND revoked_at IS NULL AND NOT is_left) THEN
    NEW.retry_at := now() + interval '2 s';
  END IF;
  RETURN NEW;
END $$;

CREATE TRIGGER abandoned BEFORE UPDATE ON orders FOR EACH ROW WHEN (NEW.status = 'invalid' AND NEW.retry_at IS NULL)
  EXECUTE FUNCTION keep_retrying();
