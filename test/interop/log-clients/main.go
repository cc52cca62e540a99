// Command log-clients uses a Rootline log and witness through other people's code:
// certificate-transparency-go, and transparency-dev's merkle, formats and witness.
//
//	log-clients COMMAND ARGUMENT...
//
// It prints one line of JSON, or exits 1 on a failed check. SSL_CERT_FILE names the root for HTTPS.
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"os"
	"time"
)

var commands = map[string]func(args []string) any{
	"foreign-ca":   foreignCA,
	"roots":        roots,
	"head":         head,
	"submit":       submit,
	"fill":         fill,
	"scan":         scan,
	"embedded":     embedded,
	"cosignatures": cosignatures,
	"proof":        proofFile,
	"feed":         feed,
	"witness":      serveWitness,
}

var ctx = context.Background()

// No proxy, and no connection that leaves loopback.
var web = &http.Client{
	Timeout: time.Minute,
	Transport: &http.Transport{
		MaxIdleConnsPerHost: 16,
		DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			host, port, _ := net.SplitHostPort(address)
			demand(host == "localhost" || host == "127.0.0.1", "%s is not on loopback", address)
			return new(net.Dialer).DialContext(ctx, network, "127.0.0.1:"+port)
		},
	},
}

func main() {
	demand(len(os.Args) > 1 && commands[os.Args[1]] != nil, "usage: log-clients COMMAND ARGUMENT...")
	// The CT client retries a 503 for as long as its context allows.
	bounded, cancel := context.WithTimeout(ctx, 4*time.Minute)
	defer cancel()
	ctx = bounded
	report(commands[os.Args[1]](os.Args[2:]))
}

func report(result any) {
	check(json.NewEncoder(os.Stdout).Encode(result))
}

func demand(holds bool, format string, values ...any) {
	if !holds {
		fmt.Fprintf(os.Stderr, format+"\n", values...)
		os.Exit(1)
	}
}

func check(err error) {
	demand(err == nil, "%v", err)
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
