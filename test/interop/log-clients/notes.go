package main

import (
	"encoding/binary"
	"os"

	ct "github.com/google/certificate-transparency-go"
	"github.com/transparency-dev/formats/log"
	formats "github.com/transparency-dev/formats/note"
	tlogproof "github.com/transparency-dev/formats/proof"
	"github.com/transparency-dev/merkle/proof"
	"golang.org/x/mod/sumdb/note"
)

// cosignatures FILE VKEY... demands a good line by each key.
func cosignatures(args []string) any {
	signed := must(os.ReadFile(args[0]))
	var text string
	for _, vkey := range args[1:] {
		text = must(note.Open(signed, note.VerifierList(must(formats.NewVerifier(vkey))))).Text
	}
	return text
}

// proofFile FILE CERTIFICATE VKEY verifies a certificate's .tlog-proof.
func proofFile(args []string) any {
	var file tlogproof.TLogProof
	check(file.Unmarshal(must(os.ReadFile(args[0]))))
	verifier := must(formats.NewVerifier(args[2]))
	checkpoint, _, _, err := log.ParseCheckpoint(file.Checkpoint, verifier.Name(), verifier)
	check(err)

	leaf := ct.CreateX509MerkleTreeLeaf(readChain(args[1])[0], binary.BigEndian.Uint64(file.ExtraData))
	// The leaf_index extension of static-ct-api: type 0, length 5, and 40 bits.
	leaf.TimestampedEntry.Extensions = binary.BigEndian.AppendUint64(nil, 5<<40|file.Index)
	hash := must(ct.LeafHashForLeaf(leaf))
	var hashes [][]byte
	for _, one := range file.Hashes {
		hashes = append(hashes, one[:])
	}
	check(proof.VerifyInclusion(hasher, file.Index, checkpoint.Size, hash[:], hashes, checkpoint.Hash))
	return file.Index
}
