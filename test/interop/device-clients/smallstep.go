package main

import (
	"context"
	"log"
	"net/url"
	"slices"

	"go.step.sm/crypto/tpm"
	"go.step.sm/crypto/tpm/attestation"
	"go.step.sm/crypto/tpm/storage"
)

// The attestation client of the `step` command, unchanged.
func withSmallstep(ctx context.Context, socket channel, ca server) device {
	chip := must(tpm.New(tpm.WithSimulator(socket), tpm.WithStore(storage.NewDirstore("keys")), tpm.WithDisableDownload()))
	ek, ak := must(chip.GetEKs(ctx))[0], must(chip.CreateAK(ctx, "ak"))
	chain := must(must(attestation.NewClient(ca.url, attestation.WithRootsFile(ca.rootFile))).Attest(ctx, chip, ek, ak))
	// As the `step` command demands.
	name := must(ek.FingerprintURI()).String()
	if !slices.ContainsFunc(chain[0].URIs, func(uri *url.URL) bool { return uri.String() == name }) {
		log.Fatal("the AK certificate does not name the EK")
	}
	var akChain [][]byte
	for _, certificate := range chain {
		akChain = append(akChain, certificate.Raw)
	}

	return device{ek.Public(), akChain, -257, func(qualifyingData []byte) deviceKey {
		key := must(chip.AttestKey(ctx, "ak", "key", tpm.AttestKeyConfig{Algorithm: "ECDSA", Size: 256, QualifyingData: qualifyingData}))
		proof := must(key.CertificationParameters(ctx))
		return deviceKey{must(key.Signer(ctx)), proof.Public, proof.CreateAttestation, proof.CreateSignature}
	}}
}
