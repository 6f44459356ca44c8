package cluster

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// An object in a JetStream object store is a run of chunks on a subject of its own, and then a
// description on a subject made from its name. The NATS client's own calls for this send each request
// once, and read through a consumer that may be placed on a silent server. These keep its format.

const (
	minObjectChunkBytes = 128 << 10
	// fetchPatience is how long an object may yield nothing. Replicas that are behind catch up sooner,
	// so by then it has probably been deleted.
	fetchPatience = 3 * time.Second
)

func (n *Node) chunkSubject(id string) string { return n.objectSubjects + "C." + id }

func (n *Node) descriptionSubject(name string) string {
	return n.objectSubjects + "M." + base64.URLEncoding.EncodeToString([]byte(name))
}

func digestOf(data []byte) string {
	hash := sha256.New()
	hash.Write(data)
	return jetstream.GetObjectDigestValue(hash)
}

// putObject tries until ctx ends, and returns the sequence of the first chunk. The caller must never
// change data, which a late copy of a request may still read.
func (n *Node) putObject(ctx context.Context, name string, data []byte) (first uint64, err error) {
	info := jetstream.ObjectInfo{
		ObjectMeta: jetstream.ObjectMeta{Name: name, Opts: &jetstream.ObjectMetaOptions{ChunkSize: uint32(n.ChunkBytes())}},
		Bucket:     n.name, NUID: rand.Text(), Size: uint64(len(data)), Digest: digestOf(data),
	}
	var last uint64
	for chunk := range slices.Chunk(data, n.ChunkBytes()) {
		if last, err = n.putOnce(ctx, n.chunkSubject(info.NUID), last, chunk); err != nil {
			return 0, err
		}
		first, info.Chunks = cmp.Or(first, last), info.Chunks+1
	}
	description, err := json.Marshal(&info)
	if err == nil {
		_, err = n.putOnce(ctx, n.descriptionSubject(name), 0, description)
	}
	return first, err
}

// putOnce adds a message to a subject whose latest is thought to be at the sequence last. Naming that
// sequence keeps out all copies of the request but one.
func (n *Node) putOnce(ctx context.Context, subject string, last uint64, data []byte) (sequence uint64, err error) {
	defer n.objectsStuck.Store(false)
	err = retry(ctx, func() (err error) {
		sequence, err = n.write(ctx, bulky, expecting(jetstream.ExpectedLastSubjSeqHeader, last, subject, data))
		if isOutOfTurn(err) {
			// It is an earlier copy, or else the description from an attempt that was given up.
			if found, _ := n.readLast(ctx, brisk, n.objectStream, subject); found.sequence > last {
				if sequence, last = found.sequence, found.sequence; bytes.Equal(found.data, data) {
					return nil
				}
			}
		}
		if err != nil && ctx.Err() == nil {
			n.objectsStuck.Store(true)
			n.warn("the object store takes no writes; trying again", err)
		}
		return err
	})
	return sequence, err
}

// getObject returns an object whose size is known.
func (n *Node) getObject(ctx context.Context, name string, size int) ([]byte, error) {
	info, err := n.describeObject(ctx, name)
	if err != nil {
		return nil, err
	}
	data := make([]byte, 0, size)
	for next := uint64(1); len(data) < size; {
		chunks, err := n.nextChunks(ctx, info.NUID, next)
		if err != nil {
			return nil, err
		}
		for _, chunk := range chunks {
			data, next = append(data, chunk.data...), chunk.sequence+1
		}
	}
	if len(data) != size || digestOf(data) != info.Digest {
		return nil, fmt.Errorf("the object %s has the wrong size or checksum", name)
	}
	return data, nil
}

func (n *Node) describeObject(ctx context.Context, name string) (info jetstream.ObjectInfo, err error) {
	ctx, cancel := context.WithTimeout(ctx, fetchPatience)
	defer cancel()
	err = retry(ctx, func() error {
		m, err := n.readLast(ctx, brisk, n.objectStream, n.descriptionSubject(name))
		if err != nil || m.sequence == 0 {
			return cmp.Or[error](err, jetstream.ErrObjectNotFound)
		}
		return json.Unmarshal(m.data, &info)
	})
	if err == nil && info.Deleted {
		err = jetstream.ErrObjectNotFound
	}
	return info, err
}

// nextChunks returns at least one.
func (n *Node) nextChunks(ctx context.Context, id string, from uint64) (chunks []message, err error) {
	ctx, cancel := context.WithTimeout(ctx, fetchPatience)
	defer cancel()
	err = retry(ctx, func() (err error) {
		if chunks, err = n.readBatch(ctx, n.objectStream, n.chunkSubject(id), from, readMessages); len(chunks) > 0 {
			return nil
		}
		return cmp.Or(err, errors.New("an object lacks some of its chunks"))
	})
	return chunks, err
}
