// Enrolls a TPM with other people's libraries: an AK certificate first, then device-attest-01. It writes
// ak.pem and chain.pem into the working directory.
//
//	device-clients LIBRARY TPM_SOCKET URL ROOT_FILE
package main

import (
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"time"

	"github.com/fxamacker/cbor/v2"
	"golang.org/x/crypto/acme"
)

type server struct {
	url, rootFile string
	client        *http.Client
}

// A key that the AK has certified.
type deviceKey struct {
	signer                      crypto.Signer
	public, certInfo, signature []byte
}

// A TPM with a certified AK.
type device struct {
	ek      crypto.PublicKey
	akChain [][]byte
	// The COSE algorithm of the AK.
	alg    int
	newKey func(qualifyingData []byte) deviceKey
}

// Both libraries take a TPM in this form.
type channel struct{ net.Conn }

func (channel) Open() error                     { return nil }
func (channel) MeasurementLog() ([]byte, error) { return nil, nil }

var libraries = map[string]func(context.Context, channel, server) device{
	"google":    withGoogle,
	"smallstep": withSmallstep,
}

func main() {
	log.SetFlags(0)
	if len(os.Args) != 5 || libraries[os.Args[1]] == nil {
		log.Fatal("usage: device-clients google|smallstep TPM_SOCKET URL ROOT_FILE")
	}
	ctx, cancel := context.WithTimeout(context.Background(), 90*time.Second)
	defer cancel()
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(must(os.ReadFile(os.Args[4])))
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
	ca := server{os.Args[3], os.Args[4], client}

	tpm := libraries[os.Args[1]](ctx, channel{must(net.Dial("unix", os.Args[2]))}, ca)
	save("ak.pem", tpm.akChain)
	save("chain.pem", order(ctx, ca, tpm))
}

func order(ctx context.Context, ca server, tpm device) [][]byte {
	client := &acme.Client{
		Key:          must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)),
		HTTPClient:   ca.client,
		DirectoryURL: ca.url + "/acme/directory",
	}
	must(client.Register(ctx, &acme.Account{}, acme.AcceptTOS))
	ekHash := fmt.Sprintf("%x", sha256.Sum256(must(x509.MarshalPKIXPublicKey(tpm.ek))))
	placed := must(client.AuthorizeOrder(ctx, []acme.AuthzID{{Type: "permanent-identifier", Value: ekHash}}))

	for _, challenge := range must(client.GetAuthorization(ctx, placed.AuthzURLs[0])).Challenges {
		if challenge.Type != "device-attest-01" {
			continue
		}
		// The answer to http-01 is the bare key authorization.
		hash := sha256.Sum256([]byte(must(client.HTTP01ChallengeResponse(challenge.Token))))
		key := tpm.newKey(hash[:])
		object := must(cbor.Marshal(map[string]any{"fmt": "tpm", "attStmt": map[string]any{
			"ver": "2.0", "alg": tpm.alg, "x5c": tpm.akChain,
			"sig": key.signature, "certInfo": key.certInfo, "pubArea": key.public,
		}}))
		challenge.Payload = must(json.Marshal(map[string]string{"attObj": base64.RawURLEncoding.EncodeToString(object)}))
		must(client.Accept(ctx, challenge))
		must(client.WaitAuthorization(ctx, placed.AuthzURLs[0]))
		csr := must(x509.CreateCertificateRequest(rand.Reader, &x509.CertificateRequest{}, key.signer))
		chain, _, err := client.CreateOrderCert(ctx, placed.FinalizeURL, csr, true)
		check(err)
		if !key.signer.Public().(interface{ Equal(crypto.PublicKey) bool }).Equal(must(x509.ParseCertificate(chain[0])).PublicKey) {
			log.Fatal("the certificate is for another key")
		}
		return chain
	}
	log.Fatal("device-attest-01 is not offered")
	return nil
}

func save(file string, chain [][]byte) {
	var text []byte
	for _, der := range chain {
		text = append(text, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})...)
	}
	check(os.WriteFile(file, text, 0o600))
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
