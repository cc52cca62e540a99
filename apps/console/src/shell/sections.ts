/** Each icon is an SVG path on a grid of 20. */
export const SECTIONS = [
  { href: '/', title: 'Overview', icon: 'M4 16v-5M8 16V5M12 16V9M16 16V3' },
  {
    href: '/certificates',
    title: 'Certificates',
    icon: 'M10 15H3V4h14v4M6 8h5M6 11h2M14.5 10a2.2 2.2 0 1 0 .01 0M13 14v4l1.5-1 1.5 1v-4',
  },
  { href: '/devices', title: 'Devices', icon: 'M4 4.5h12V13H4zM2 16h16' },
  {
    href: '/acme',
    title: 'ACME',
    icon: 'M4 9a6 6 0 0 1 11-2.5M15.5 3v4h-4M16 11a6 6 0 0 1-11 2.5M4.5 17v-4h4',
  },
  { href: '/issuers', title: 'Issuers', icon: 'M8 3h4v4H8zM3 13h4v4H3zM13 13h4v4h-4zM10 7v3M5 13v-3h10v3' },
  { href: '/signing', title: 'Signing', icon: 'M3 17l1-4 9-9 3 3-9 9zM11 6l3 3M12 17h5' },
  { href: '/log', title: 'Transparency log', icon: 'M7 5h10M7 10h10M7 15h10M3 5h1M3 10h1M3 15h1' },
  { href: '/api-keys', title: 'API keys', icon: 'M6.5 10a3.5 3.5 0 1 0 .01 0M9 11l8-8M14 6l2.5 2.5' },
  { href: '/access', title: 'Console access', icon: 'M10 3a3.2 3.2 0 1 0 .01 0M4 17c0-6 12-6 12 0' },
];
