-- Of every key and of each half, so that none serves under two names. An oracle has only one key to give.
CREATE TABLE key_fingerprints (
  fingerprint text PRIMARY KEY,
  key_name text NOT NULL REFERENCES keys
);

-- PINs that a token has refused, so that neither a restart nor another replica tries them again.
CREATE TABLE refused_pins (
  -- Under a secret that only the master key opens, since a wrong PIN is often nearly right.
  mac bytea PRIMARY KEY
);
