package main

import (
	"bytes"
	"context"
	"crypto"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"

	"github.com/google/go-attestation/attest"
)

func post(ctx context.Context, ca server, path string, request, answer any) {
	body := bytes.NewReader(must(json.Marshal(request)))
	response := must(ca.client.Do(must(http.NewRequestWithContext(ctx, http.MethodPost, ca.url+path, body))))
	defer response.Body.Close()
	text := must(io.ReadAll(response.Body))
	if response.StatusCode >= 400 {
		log.Fatalf("%s: %s", path, text)
	}
	check(json.Unmarshal(text, answer))
}

// go-attestation has no protocol of its own, so this sends the members that smallstep's client does.
// It takes an ECDSA AK and an RSA key, and withSmallstep the opposite.
func withGoogle(ctx context.Context, socket channel, ca server) device {
	tpm := must(attest.OpenTPM(&attest.OpenConfig{CommandChannel: socket}))
	info, ek := must(tpm.Info()), must(tpm.EKs())[0]
	ak := must(tpm.NewAK(&attest.AKConfig{Algorithm: attest.ECDSA}))
	params := ak.AttestationParameters()
	request := map[string]any{
		"tpmInfo": map[string]any{
			"version":         2,
			"manufacturer":    fmt.Sprint(uint32(info.Manufacturer)),
			"model":           info.VendorInfo,
			"firmwareVersion": fmt.Sprintf("%d.%d", info.FirmwareVersionMajor, info.FirmwareVersionMinor),
		},
		"ek":      must(x509.MarshalPKIXPublicKey(ek.Public)),
		"ekCerts": [][]byte{ek.Certificate.Raw},
		"params": map[string][]byte{
			"public":            params.Public,
			"createData":        params.CreateData,
			"createAttestation": params.CreateAttestation,
			"createSignature":   params.CreateSignature,
		},
	}
	var wrapped attest.EncryptedCredential
	post(ctx, ca, "/attest", request, &wrapped)
	var issued struct{ Chain [][]byte }
	post(ctx, ca, "/secret", map[string][]byte{"secret": must(ak.ActivateCredentialWithEK(tpm, wrapped, ek))}, &issued)

	return device{ek.Public, issued.Chain, -7, func(qualifyingData []byte) deviceKey {
		key := must(tpm.NewKey(ak, &attest.KeyConfig{Algorithm: attest.RSA, Size: 2048, QualifyingData: qualifyingData}))
		proof := key.CertificationParameters()
		return deviceKey{must(key.Private(key.Public())).(crypto.Signer), proof.Public, proof.CreateAttestation, proof.CreateSignature}
	}}
}
