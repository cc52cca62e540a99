package main

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"os"
	"time"
)

var poison = pkix.Extension{
	Id:       asn1.ObjectIdentifier{1, 3, 6, 1, 4, 1, 11129, 2, 4, 3},
	Critical: true,
	Value:    asn1.NullBytes,
}

type authority struct {
	certificate *x509.Certificate
	key         crypto.Signer
}

func newKey(algorithm string) crypto.Signer {
	if algorithm == "rsa" {
		return must(rsa.GenerateKey(rand.Reader, 2048))
	}
	return must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
}

func (ca authority) sign(template *x509.Certificate, key crypto.Signer) *x509.Certificate {
	template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(time.Hour)
	return must(x509.ParseCertificate(must(x509.CreateCertificate(rand.Reader, template, ca.certificate, key.Public(), ca.key))))
}

func caTemplate(name string) *x509.Certificate {
	return &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	}
}

func toPEM(certificate *x509.Certificate) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Raw}))
}

// foreignCA ALGORITHM COUNT makes a root, an issuing CA, and COUNT each of certificates and precertificates.
func foreignCA(args []string) any {
	algorithm := args[0]
	rootKey, issuingKey := newKey(algorithm), newKey(algorithm)
	template := caTemplate("Foreign " + algorithm + " root")
	root := authority{authority{template, rootKey}.sign(template, rootKey), rootKey}
	issuing := authority{root.sign(caTemplate("Foreign "+algorithm+" CA"), issuingKey), issuingKey}

	leafKey := newKey("ecdsa")
	leaves := func(extensions ...pkix.Extension) (all []string) {
		for range number(args[1]) {
			leaf := &x509.Certificate{DNSNames: []string{"foreign.example"}, ExtraExtensions: extensions}
			all = append(all, toPEM(issuing.sign(leaf, leafKey)))
		}
		return all
	}
	return map[string]any{
		"root": toPEM(root.certificate), "issuing": toPEM(issuing.certificate),
		"certificate": leaves(), "precertificate": leaves(poison),
	}
}

func readPEM(file string) (ders [][]byte) {
	for block, rest := pem.Decode(must(os.ReadFile(file))); block != nil; block, rest = pem.Decode(rest) {
		ders = append(ders, block.Bytes)
	}
	return ders
}
