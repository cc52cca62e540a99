-- Restores from backups that were not shown to be current.
CREATE TABLE restores (
  restored_at timestamptz PRIMARY KEY,
  backup_taken_at timestamptz NOT NULL
);

-- Revocations of certificates that a restore lost. With no expiry known, each stays on its CRL until the
-- certificate is recovered.
CREATE TABLE lost_revocations (
  issuer text NOT NULL REFERENCES issuers,
  serial text NOT NULL,
  shard integer NOT NULL,
  revoked_at timestamptz NOT NULL,
  reason text NOT NULL,
  PRIMARY KEY (issuer, serial)
);
