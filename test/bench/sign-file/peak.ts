// Loaded into the measured command, whose last line on stderr is then its peak RSS in kibibytes.
process.on('exit', () => console.error(process.resourceUsage().maxRSS));
