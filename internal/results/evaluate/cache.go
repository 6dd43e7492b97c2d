package evaluate

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/cespare/xxhash/v2"
)

// Cache is a file of finished solves, so that an evaluation which is cut short
// or asked another question repeats none. A line holds a hash of the problem, u
// and y, the cost, and a closing mark that a torn line lacks.
type Cache struct {
	file  *os.File
	costs map[uint64]float64
	err   error
}

const cacheLine = "%016x %v ;\n"

// OpenCache creates the file if need be.
func OpenCache(path string) (*Cache, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(file)
	if err == nil && len(data) > 0 && data[len(data)-1] != '\n' {
		_, err = file.WriteString("\n")
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	c := &Cache{file: file, costs: map[uint64]float64{}}
	for line := range bytes.Lines(data) {
		var key uint64
		var cost float64
		if _, err := fmt.Sscanf(string(line), cacheLine, &key, &cost); err == nil {
			c.costs[key] = cost
		}
	}
	return c, nil
}

// Close reports the first write that failed.
func (c *Cache) Close() error { return errors.Join(c.err, c.file.Close()) }

// controlCache is the part of a Cache for one control. Without a Cache it holds nothing.
type controlCache struct {
	*Cache
	prefix xxhash.Digest
}

func (c *Cache) at(fingerprint string, u []float64) controlCache {
	part := controlCache{Cache: c, prefix: *xxhash.New()}
	if c != nil {
		// A hash cannot fail.
		_, _ = part.prefix.WriteString(fingerprint)
		_ = binary.Write(&part.prefix, binary.LittleEndian, u)
	}
	return part
}

func (c controlCache) key(y []float64) uint64 {
	_ = binary.Write(&c.prefix, binary.LittleEndian, y)
	return c.prefix.Sum64()
}

func (c controlCache) recall(y []float64) (cost float64, found bool) {
	if c.Cache != nil {
		cost, found = c.costs[c.key(y)]
	}
	return cost, found
}

func (c controlCache) keep(y []float64, cost float64) {
	if c.Cache != nil {
		key := c.key(y)
		_, err := fmt.Fprintf(c.file, cacheLine, key, cost)
		c.costs[key], c.err = cost, cmp.Or(c.err, err)
	}
}
