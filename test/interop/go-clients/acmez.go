// github.com/mholt/acmez, the library of today's Caddy.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"time"

	"github.com/mholt/acmez/v3"
	"github.com/mholt/acmez/v3/acme"
)

type solver struct{ account acme.Account }

func (s solver) Present(_ context.Context, challenge acme.Challenge) error {
	if challenge.Type == acme.ChallengeTypeDNSAccount01 {
		return publishRecord(challenge.DNSAccount01TXTRecordName(s.account), challenge.DNS01KeyAuthorization())
	}
	return publishFile(challenge.HTTP01ResourcePath(), challenge.KeyAuthorization)
}

func (solver) CleanUp(context.Context, acme.Challenge) error { return nil }

func acmezAccount(ctx context.Context) (*acme.Client, acme.Account) {
	client := &acme.Client{Directory: variable("ACME_URL"), HTTPClient: httpClient()}
	if exists(accountKeyFile) {
		return client, must(client.GetAccount(ctx, acme.Account{PrivateKey: readKey(accountKeyFile)}))
	}
	account := acme.Account{PrivateKey: newKey(), TermsOfServiceAgreed: true}
	check(account.SetExternalAccountBinding(ctx, client, acme.EAB{KeyID: variable("EAB_ID"), MACKey: variable("EAB_SECRET")}))
	writeKey(accountKeyFile, account.PrivateKey)
	return client, must(client.NewAccount(ctx, account))
}

// Gets a certificate if there is none, or if the CA says that it is time to replace it.
func acmezMaintain(ctx context.Context) {
	client, account := acmezAccount(ctx)
	key := newKey()
	order := must(acmez.OrderParametersFromCSR(account, must(acmez.NewCSR(key, flag.Args()))))
	order.Profile = *profile
	outcome := "issued"
	if exists(chainFile) {
		order.Replaces = readLeaf(chainFile)
		if must(client.GetRenewalInfo(ctx, order.Replaces)).SelectedTime.After(time.Now()) {
			fmt.Println("kept")
			return
		}
		outcome = "renewed"
	}

	solvers := map[string]acmez.Solver{*challengeType: solver{account}}
	chains := must((&acmez.Client{Client: client, ChallengeSolvers: solvers}).ObtainCertificate(ctx, order))
	writeKey(keyFile, key)
	check(os.WriteFile(chainFile, chains[0].ChainPEM, 0o600))
	fmt.Println(outcome)
}

// Only opens an order that replaces the certificate in the given file.
func acmezReplace(ctx context.Context) {
	client, account := acmezAccount(ctx)
	leaf := readLeaf(flag.Arg(0))
	must(client.NewOrder(ctx, account, acme.Order{
		Identifiers: []acme.Identifier{{Type: "dns", Value: leaf.DNSNames[0]}},
		Replaces:    must(acme.ARIUniqueIdentifier(leaf)),
	}))
}

func acmezRevoke(ctx context.Context) {
	client, account := acmezAccount(ctx)
	check(client.RevokeCertificate(ctx, account, readLeaf(chainFile), account.PrivateKey, *reason))
}
