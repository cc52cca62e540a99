package main

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"os"
	"os/exec"
	"path/filepath"
)

const (
	accountKeyFile = "account.key"
	keyFile        = "certificate.key"
	chainFile      = "certificate.pem"
)

func exists(file string) bool {
	_, err := os.Stat(file)
	return err == nil
}

func newKey() crypto.Signer {
	return must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
}

func writePem(file, label string, blocks ...[]byte) {
	var text []byte
	for _, der := range blocks {
		text = append(text, pem.EncodeToMemory(&pem.Block{Type: label, Bytes: der})...)
	}
	check(os.WriteFile(file, text, 0o600))
}

func firstBlock(file string) []byte {
	block, _ := pem.Decode(must(os.ReadFile(file)))
	return block.Bytes
}

func writeKey(file string, key crypto.Signer) {
	writePem(file, "PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(key)))
}

func readKey(file string) crypto.Signer {
	return must(x509.ParsePKCS8PrivateKey(firstBlock(file))).(crypto.Signer)
}

func readLeaf(file string) *x509.Certificate {
	return must(x509.ParseCertificate(firstBlock(file)))
}

func publishFile(urlPath, content string) error {
	return os.WriteFile(filepath.Join(variable("WEBROOT"), urlPath), []byte(content), 0o644)
}

func publishRecord(name, value string) error {
	return exec.Command(variable("DNS_HOOK"), "present", name+".", value).Run()
}
