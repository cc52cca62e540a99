// Each library loads this first. An older Node would fail later, and blame a good certificate.
if (Number.parseInt(process.versions.node, 10) < 26) {
  throw new Error(
    `Rootline's libraries need Node 26 or later, for ML-DSA, and this is Node ${process.versions.node}.`,
  );
}
