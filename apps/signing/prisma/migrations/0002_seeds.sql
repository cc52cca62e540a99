-- What each caller's derived secrets come from. They outlast a change of the master key.
CREATE TABLE seeds (
  caller text PRIMARY KEY,
  -- 32 random bytes under AES-256-GCM, which also authenticates the caller.
  sealed_seed bytea NOT NULL,
  master_key_generation integer NOT NULL REFERENCES master_keys
);
