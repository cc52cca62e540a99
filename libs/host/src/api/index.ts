export { type ApiCaller, authenticatedByCa } from './callers.ts';
export { createGate, type Gate, type Operations, validated } from './gate.ts';
export { inputOf } from './grpc.ts';
export { pageOf } from './pages.ts';
export { browserKeyOf, presentedBy, SESSION_COOKIE, SESSION_SCHEME, sessionOf } from './presented.ts';
export { restRoutes } from './rest.ts';
