package main

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"net"
	"net/http"
	"net/url"
	"os"

	formats "github.com/transparency-dev/formats/note"
	witnessclient "github.com/transparency-dev/witness/client/http"
	"github.com/transparency-dev/witness/persistence/inmemory"
	"github.com/transparency-dev/witness/witness"
	"golang.org/x/mod/sumdb/note"
)

// feed URL OLD_SIZE FILE HASH... sends a checkpoint to a witness, and reports how the client took the answer.
func feed(args []string) any {
	var hashes [][]byte
	for _, hash := range args[3:] {
		hashes = append(hashes, fromBase64(hash))
	}
	client := witnessclient.NewWitness(must(url.Parse(args[0])), web)
	lines, size, err := client.Update(ctx, number(args[1]), must(os.ReadFile(args[2])), hashes)
	if err != nil {
		return map[string]any{"error": err.Error(), "size": size}
	}
	return map[string]any{"lines": string(lines)}
}

// serveWitness TRUST_FILE reports its URL and keys, and serves until it is killed. The file may come later.
func serveWitness(args []string) any {
	edSecret, edKey, err := note.GenerateKey(rand.Reader, "go.example/witness")
	check(err)
	mlDsaSecret, mlDsaKey, err := formats.GenerateMLDSAKey("go.example/witness")
	check(err)
	state := must(witness.New(ctx, witness.Opts{
		Persistence: inmemory.New(),
		Signers:     []note.Signer{must(formats.NewSignerForCosignatureV1(edSecret)), must(formats.NewMLDSASigner(mlDsaSecret))},
		VerifierForLog: func(_ context.Context, origin string) (note.Verifier, bool, error) {
			return verifierIn(args[0], origin)
		},
	}))
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	report(map[string]any{
		"url":          "http://" + listener.Addr().String(),
		"verifierKeys": []string{must(formats.VKeyToCosignatureV1(edKey)), mlDsaKey},
	})
	http.HandleFunc("POST /add-checkpoint", witness.NewHTTPHandler(state).AddCheckpoint)
	check(http.Serve(listener, nil))
	return nil
}

// This witness takes one key per log, and is given the ML-DSA one.
func verifierIn(trustFile, origin string) (note.Verifier, bool, error) {
	text, err := os.ReadFile(trustFile)
	if err != nil {
		return nil, false, err
	}
	var trust struct {
		Logs []struct {
			Origin       string
			VerifierKeys []string
		}
	}
	check(json.Unmarshal(text, &trust))
	for _, log := range trust.Logs {
		if log.Origin == origin {
			return must(formats.NewVerifier(log.VerifierKeys[1])), true, nil
		}
	}
	return nil, false, nil
}
