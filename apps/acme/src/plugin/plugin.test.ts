// One file, so that its suites share a PostgreSQL.
import '../../test/plugin/host.suite.ts';
import '../../test/plugin/issuer.suite.ts';
import '../../test/plugin/authorizer.suite.ts';
import '../../test/plugin/verifiers.suite.ts';
import '../../test/plugin/observers.suite.ts';
