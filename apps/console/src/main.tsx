import './styles/index.css';
import { createRoot } from 'react-dom/client';
import { CONSOLE_PATH, PREFIX } from './api/location.ts';
import { App } from './App.tsx';
import { startSession } from './session/store.ts';

// The server also answers without the public URL's prefix.
if (!location.pathname.startsWith(`${CONSOLE_PATH}/`)) {
  history.replaceState(null, '', `${PREFIX}${location.pathname}${location.search}${location.hash}`);
}

startSession();
const root = document.getElementById('root');
if (root) createRoot(root).render(<App />);
