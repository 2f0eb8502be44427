// Checks Tailrace's notes and proofs with Go's sumdb packages, which share no code with Tailrace.
// It reads one JSON question a line, and answers each with "ok" or with what is wrong.
package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"
)

// Text is a note with all its Leaves, an inclusion proof, or a consistency proof from Earlier.
type question struct {
	Key, Text, Earlier string
	Leaves             []string
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func open(key, text string) tlog.Tree {
	signed := must(note.Open([]byte(text), note.VerifierList(must(note.NewVerifier(key)))))
	lines := strings.Split(signed.Text, "\n")
	return tlog.Tree{N: number(lines[1]), Hash: must(tlog.ParseHash(lines[2]))}
}

func number(text string) int64 { return must(strconv.ParseInt(text, 10, 64)) }

func path(lines []string) (hashes []tlog.Hash) {
	for _, line := range lines {
		hashes = append(hashes, must(tlog.ParseHash(line)))
	}
	return hashes
}

// The hash of the last event, from the hash before the first and three lines for each.
func lastHash(extra []byte) []byte {
	lines := bytes.Split(extra, []byte("\n"))
	previous, sum := lines[0], [32]byte{}
	for i := 1; i < len(lines); i += 3 {
		sum = sha256.Sum256(bytes.Join(append([][]byte{previous}, lines[i:i+3]...), []byte("\n")))
		previous = []byte(hex.EncodeToString(sum[:]))
	}
	return sum[:]
}

func hasRoot(tree tlog.Tree, leaves []string) error {
	var stored []tlog.Hash
	reader := tlog.HashReaderFunc(func(indexes []int64) (found []tlog.Hash, _ error) {
		for _, index := range indexes {
			found = append(found, stored[index])
		}
		return found, nil
	})
	for n, leaf := range leaves {
		stored = append(stored, must(tlog.StoredHashes(int64(n), must(hex.DecodeString(leaf)), reader))...)
	}
	if tree.N != int64(len(leaves)) || must(tlog.TreeHash(tree.N, reader)) != tree.Hash {
		return errors.New("another root")
	}
	return nil
}

func check(q question) (err error) {
	defer func() {
		if problem := recover(); problem != nil {
			err = fmt.Errorf("%v", problem)
		}
	}()
	if q.Leaves != nil {
		return hasRoot(open(q.Key, q.Text), q.Leaves)
	}
	own, signed, _ := strings.Cut(q.Text, "\n\n")
	tree, lines := open(q.Key, signed), strings.Split(own, "\n")
	if q.Earlier != "" {
		old := open(q.Key, q.Earlier)
		return tlog.CheckTree(path(lines[1:]), tree.N, tree.Hash, old.N, old.Hash)
	}
	extra := must(base64.StdEncoding.DecodeString(strings.TrimPrefix(lines[1], "extra ")))
	index := number(strings.TrimPrefix(lines[2], "index "))
	return tlog.CheckRecord(path(lines[3:]), tree.N, tree.Hash, index, tlog.RecordHash(lastHash(extra)))
}

func main() {
	for input := json.NewDecoder(os.Stdin); input.More(); {
		var q question
		must(0, input.Decode(&q))
		if err := check(q); err != nil {
			fmt.Printf("%q\n", err.Error())
		} else {
			fmt.Println("ok")
		}
	}
}
