import { runSuites } from './shared/run-suites.ts';

runSuites((name) => name.startsWith('cli-'));
