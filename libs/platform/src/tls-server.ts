// For a process that serves TLS without the rest of the platform.
export { listen } from './http/listener.ts';
export { KEY_EXCHANGE } from './tls.ts';
