// Drives two ACME libraries, one step a run. The account and certificates are files in the working
// directory, and the variables are those of docs/acme-recipes.md.
//
//	go-clients COMMAND [flags] [names]
package main

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"flag"
	"fmt"
	"log"
	"net/http"
	"os"
	"time"
)

var (
	challengeType = flag.String("challenge", "http-01", "the only challenge type to answer")
	profile       = flag.String("profile", "", "the order's profile")
	notAfter      = flag.String("not-after", "", "the order's notAfter, in RFC 3339")
	reason        = flag.Int("reason", 0, "the revocation's reason code")
	byKey         = flag.Bool("by-key", false, "sign the revocation with the certificate's key")
)

var commands = map[string]func(context.Context){
	"x-register":     xRegister,
	"x-order":        xOrder,
	"x-roll-over":    xRollOver,
	"x-revoke":       xRevoke,
	"acmez-maintain": acmezMaintain,
	"acmez-replace":  acmezReplace,
	"acmez-revoke":   acmezRevoke,
}

func main() {
	log.SetFlags(0)
	if len(os.Args) < 2 || commands[os.Args[1]] == nil {
		log.Fatal("unknown command")
	}
	check(flag.CommandLine.Parse(os.Args[2:]))
	ctx, cancel := context.WithTimeout(context.Background(), 90*time.Second)
	defer cancel()
	commands[os.Args[1]](ctx)
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[Value any](value Value, err error) Value {
	check(err)
	return value
}

// An empty directory URL would mean a public CA.
func variable(name string) string {
	value := os.Getenv(name)
	if value == "" {
		check(fmt.Errorf("%s is not set", name))
	}
	return value
}

func httpClient() *http.Client {
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(must(os.ReadFile(variable("ROOT"))))
	return &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
}
