/** Takes a sign-in link's secret out of the address bar, and so out of this tab's history. */
export function takeLinkSecret(): string | undefined {
  const secret = new URLSearchParams(location.hash.slice(1)).get('link');
  if (secret === null) return undefined;
  history.replaceState(null, '', `${location.pathname}${location.search}`);
  return secret;
}
