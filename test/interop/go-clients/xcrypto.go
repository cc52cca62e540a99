// golang.org/x/crypto/acme, called in the order in which cert-manager calls its fork of it.
package main

import (
	"context"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"flag"
	"fmt"
	"log"
	"slices"
	"time"

	"golang.org/x/crypto/acme"
)

func xClient() *acme.Client {
	if !exists(accountKeyFile) {
		writeKey(accountKeyFile, must(rsa.GenerateKey(rand.Reader, 2048)))
	}
	return &acme.Client{Key: readKey(accountKeyFile), DirectoryURL: variable("ACME_URL"), HTTPClient: httpClient()}
}

// Sends the binding every time, and reads the account if the key turns out to be known.
func xRegister(ctx context.Context) {
	client := xClient()
	secret := must(base64.RawURLEncoding.DecodeString(variable("EAB_SECRET")))
	account, err := client.Register(ctx, &acme.Account{
		Contact:                []string{"mailto:" + variable("EMAIL")},
		ExternalAccountBinding: &acme.ExternalAccountBinding{KID: variable("EAB_ID"), Key: secret},
	}, acme.AcceptTOS)
	outcome := "created"
	if errors.Is(err, acme.ErrAccountAlreadyExists) {
		outcome = "found"
		account, err = client.GetReg(ctx, "")
	}
	check(err)
	fmt.Println(outcome, account.Status, account.URI)
}

func xAuthorize(ctx context.Context, client *acme.Client, url string) {
	authorization := must(client.GetAuthorization(ctx, url))
	if authorization.Status == acme.StatusValid {
		fmt.Println("reused", authorization.Identifier.Value)
		return
	}
	at := slices.IndexFunc(authorization.Challenges, func(one *acme.Challenge) bool { return one.Type == *challengeType })
	if at < 0 {
		log.Fatalf("%s is not offered", *challengeType)
	}
	challenge := authorization.Challenges[at]
	if challenge.Type == "dns-01" {
		value := must(client.DNS01ChallengeRecord(challenge.Token))
		check(publishRecord("_acme-challenge."+authorization.Identifier.Value, value))
	} else {
		content := must(client.HTTP01ChallengeResponse(challenge.Token))
		check(publishFile(client.HTTP01ChallengePath(challenge.Token), content))
	}
	must(client.Accept(ctx, challenge))
	must(client.WaitAuthorization(ctx, url))
}

// Also saves each other chain, as alternate-N.pem.
func xOrder(ctx context.Context) {
	client := xClient()
	var options []acme.OrderOption
	if *notAfter != "" {
		options = append(options, acme.WithOrderNotAfter(must(time.Parse(time.RFC3339, *notAfter))))
	}
	order := must(client.AuthorizeOrder(ctx, acme.DomainIDs(flag.Args()...), options...))
	for _, url := range order.AuthzURLs {
		xAuthorize(ctx, client, url)
	}
	order = must(client.WaitOrder(ctx, order.URI))

	key := newKey()
	csr := must(x509.CreateCertificateRequest(rand.Reader, &x509.CertificateRequest{DNSNames: flag.Args()}, key))
	chain, url, err := client.CreateOrderCert(ctx, order.FinalizeURL, csr, true)
	check(err)
	writeKey(keyFile, key)
	writePem(chainFile, "CERTIFICATE", chain...)
	for position, other := range must(client.ListCertAlternates(ctx, url)) {
		writePem(fmt.Sprintf("alternate-%d.pem", position), "CERTIFICATE", must(client.FetchCert(ctx, other, true))...)
	}
}

func xRollOver(ctx context.Context) {
	key := newKey()
	check(xClient().AccountKeyRollover(ctx, key))
	writeKey(accountKeyFile, key)
}

func xRevoke(ctx context.Context) {
	var key crypto.Signer
	if *byKey {
		key = readKey(keyFile)
	}
	check(xClient().RevokeCert(ctx, key, readLeaf(chainFile).Raw, acme.CRLReasonCode(*reason)))
}
