-- What a witness answered about a tree of one size. A row can be lost without harm: the witness is asked again.
CREATE TABLE cosignatures (
  tree text NOT NULL,
  size bigint NOT NULL,
  -- SHA-256 of the witness's verifier keys, so that lines by keys no longer configured are not served.
  witness text NOT NULL,
  root bytea NOT NULL,
  -- The checkpoint that was sent, and its time in milliseconds.
  checkpoint text NOT NULL,
  timestamp bigint NOT NULL,
  lines text NOT NULL,
  PRIMARY KEY (tree, size, witness)
);
