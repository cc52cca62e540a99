// Every script lies in <prefix>/console/assets/.
const script = new URL(import.meta.url).pathname;

/** The path of the public URL, without a trailing slash. */
export const PREFIX = script.slice(0, script.lastIndexOf('/console/assets/'));
export const CONSOLE_PATH = `${PREFIX}/console`;
