package main

// The first two arguments of each command here are the log's URL and its key in base64.

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"strconv"
	"sync"

	ct "github.com/google/certificate-transparency-go"
	"github.com/google/certificate-transparency-go/client"
	"github.com/google/certificate-transparency-go/ctutil"
	"github.com/google/certificate-transparency-go/jsonclient"
	"github.com/google/certificate-transparency-go/tls"
	"github.com/google/certificate-transparency-go/x509"
	"github.com/transparency-dev/merkle/compact"
	"github.com/transparency-dev/merkle/proof"
	"github.com/transparency-dev/merkle/rfc6962"
)

var hasher = rfc6962.DefaultHasher

func number(text string) uint64 {
	return must(strconv.ParseUint(text, 10, 64))
}

func fromBase64(text string) []byte {
	return must(base64.StdEncoding.DecodeString(text))
}

// With a key, the client verifies each SCT and tree head that it is given.
func openLog(args []string) *client.LogClient {
	return must(client.New(args[0], web, jsonclient.Options{PublicKeyDER: fromBase64(args[1])}))
}

func readChain(file string) (chain []ct.ASN1Cert) {
	for _, der := range readPEM(file) {
		chain = append(chain, ct.ASN1Cert{Data: der})
	}
	return chain
}

func bytesOf(chain []ct.ASN1Cert) [][]byte {
	ders := [][]byte{}
	for _, one := range chain {
		ders = append(ders, one.Data)
	}
	return ders
}

func roots(args []string) any {
	return bytesOf(must(openLog(args).GetAcceptedRoots(ctx)))
}

// head [SIZE ROOT] gives the tree head, proved consistent with an earlier one.
func head(args []string) any {
	log := openLog(args)
	sth := must(log.GetSTH(ctx))
	if len(args) > 2 {
		size := number(args[2])
		hashes := must(log.GetSTHConsistency(ctx, size, sth.TreeSize))
		check(proof.VerifyConsistency(hasher, size, sth.TreeSize, hashes, fromBase64(args[3]), sth.SHA256RootHash[:]))
	}
	return map[string]any{"size": sth.TreeSize, "root": sth.SHA256RootHash[:]}
}

// locate proves a leaf to be in the tree, by its hash and by its index.
func locate(log *client.LogClient, leaf *ct.MerkleTreeLeaf, sct *ct.SignedCertificateTimestamp) any {
	leaf.TimestampedEntry.Extensions = sct.Extensions
	hash := must(ct.LeafHashForLeaf(leaf))
	sth := must(log.GetSTH(ctx))
	found := must(log.GetProofByHash(ctx, hash[:], sth.TreeSize))
	index := uint64(found.LeafIndex)
	check(proof.VerifyInclusion(hasher, index, sth.TreeSize, hash[:], found.AuditPath, sth.SHA256RootHash[:]))

	entry := must(log.GetEntryAndProof(ctx, index, sth.TreeSize))
	check(proof.VerifyInclusion(hasher, index, sth.TreeSize, hasher.HashLeaf(entry.LeafInput), entry.AuditPath, sth.SHA256RootHash[:]))
	raw := must(ct.RawLogEntryFromLeaf(found.LeafIndex, &ct.LeafEntry{LeafInput: entry.LeafInput, ExtraData: entry.ExtraData}))
	return map[string]any{
		"index": index, "sct": must(tls.Marshal(*sct)), "extensions": []byte(sct.Extensions),
		"chain": bytesOf(append([]ct.ASN1Cert{raw.Cert}, raw.Chain...)),
	}
}

// submit certificate|precertificate|opaque FILE adds a chain. An opaque one is never parsed.
func submit(args []string) any {
	log, chain := openLog(args), readChain(args[3])
	if args[2] == "opaque" {
		sct := must(must(client.New(args[0], web, jsonclient.Options{})).AddChain(ctx, chain))
		leaf := ct.CreateX509MerkleTreeLeaf(chain[0], sct.Timestamp)
		check(log.Verifier.VerifySCTSignature(*sct, ct.LogEntry{Leaf: *leaf}))
		return locate(log, leaf, sct)
	}
	add, entryType := log.AddChain, ct.X509LogEntryType
	if args[2] == "precertificate" {
		add, entryType = log.AddPreChain, ct.PrecertLogEntryType
	}
	sct := must(add(ctx, chain))
	return locate(log, must(ct.MerkleTreeLeafFromRawChain(chain, entryType, sct.Timestamp)), sct)
}

// fill FILE adds each certificate of a file under the file's last.
func fill(args []string) any {
	log, all := openLog(args), readChain(args[2])
	leaves, issuer := all[:len(all)-1], all[len(all)-1]
	var group sync.WaitGroup
	slots := make(chan struct{}, 16)
	for _, leaf := range leaves {
		slots <- struct{}{}
		group.Go(func() {
			must(log.AddChain(ctx, []ct.ASN1Cert{leaf, issuer}))
			<-slots
		})
	}
	group.Wait()
	return len(leaves)
}

// scan parses every entry, rebuilds the root from them, and lists the entries' certificates by type.
func scan(args []string) any {
	log := openLog(args)
	sth := must(log.GetSTH(ctx))
	tree := (&compact.RangeFactory{Hash: hasher.HashChildren}).NewEmptyRange(0)
	types := map[string][]string{}
	for tree.End() < sth.TreeSize {
		page := must(log.GetRawEntries(ctx, int64(tree.End()), int64(sth.TreeSize)-1)).Entries
		demand(len(page) > 0, "get-entries gave nothing")
		for _, leaf := range page {
			entry, err := ct.LogEntryFromLeaf(int64(tree.End()), &leaf)
			demand(!x509.IsFatal(err), "entry %d: %v", tree.End(), err)
			kind := entry.Leaf.TimestampedEntry.EntryType.String()
			submitted := must(ct.RawLogEntryFromLeaf(entry.Index, &leaf)).Cert.Data
			types[kind] = append(types[kind], fmt.Sprintf("%x", sha256.Sum256(submitted)))
			check(tree.Append(hasher.HashLeaf(leaf.LeafInput), nil))
		}
	}
	demand(bytes.Equal(must(tree.GetRootHash(nil)), sth.SHA256RootHash[:]), "the entries have another root")
	return types
}

// embedded FILE verifies the one SCT in a chain's first certificate.
func embedded(args []string) any {
	log := openLog(args)
	var chain []*x509.Certificate
	for _, der := range readPEM(args[2]) {
		chain = append(chain, must(x509.ParseCertificate(der)))
	}
	list := chain[0].SCTList.SCTList
	demand(len(list) == 1, "the certificate has %d SCTs", len(list))
	var sct ct.SignedCertificateTimestamp
	must(tls.Unmarshal(list[0].Val, &sct))
	check(ctutil.VerifySCT(log.Verifier.PubKey, chain, &sct, true))
	return locate(log, must(ct.MerkleTreeLeafForEmbeddedSCT(chain, sct.Timestamp)), &sct)
}
