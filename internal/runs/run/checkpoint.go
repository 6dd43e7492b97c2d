package run

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"log/slog"
	"os"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/spec"
)

// A checkpoint file is the magic, the format (4 bytes), a snapshot, and the
// CRC-32C of all that (4 bytes), little-endian. Every format keeps this frame.
const (
	checkpointMagic  = "sglscv checkpoint\n"
	checkpointFormat = 3
	checkpointSuffix = ".checkpoint"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

var errDamaged = errors.New("its checksum does not match")

// checkpoints are named by the number of rounds that they hold. The latest two
// are kept while a run goes on, and that of round 0, which is small and the last resort.
type checkpoints struct {
	files            numberedFiles
	latest, previous int
}

func (c *checkpoints) save(round int, list func(*snapshot.Codec)) error {
	err := WriteAtomically(c.files.path(round), func(w io.Writer) error {
		sum := crc32.New(castagnoli)
		summed := io.MultiWriter(w, sum)
		if _, err := summed.Write(binary.LittleEndian.AppendUint32([]byte(checkpointMagic), checkpointFormat)); err != nil {
			return err
		}
		if err := snapshot.Save(summed, list); err != nil {
			return err
		}
		return binary.Write(w, binary.LittleEndian, sum.Sum32())
	})
	if err != nil {
		return err
	}
	if round != c.latest {
		c.latest, c.previous = round, c.latest
	}
	c.prune()
	return nil
}

// dropPrevious is for a run that has ended, and whose journal is gone.
func (c *checkpoints) dropPrevious() {
	c.previous = 0
	c.prune()
}

func (c *checkpoints) prune() {
	for _, n := range c.files.list() {
		if n != 0 && n != c.latest && n != c.previous {
			_ = os.Remove(c.files.path(n)) // the next checkpoint tries again
		}
	}
}

// load reads the latest checkpoint that is whole, and reports whether there was any.
func (c *checkpoints) load(log *slog.Logger, list func(*snapshot.Codec)) (found bool, err error) {
	// A kill leaves a staged file, whose name the next checkpoint may not share.
	staged := numberedFiles{c.files.dir, c.files.suffix + stagedSuffix}
	for _, n := range staged.list() {
		_ = os.Remove(staged.path(n))
	}
	rounds := c.files.list()
	for i, round := range slices.Backward(rounds) {
		err := loadCheckpoint(c.files.path(round), list)
		if errors.Is(err, errDamaged) {
			log.Warn("skipping a damaged checkpoint", "file", c.files.path(round), "cause", err)
			continue
		}
		c.latest, c.previous = round, rounds[max(i-1, 0)]
		return true, err
	}
	if len(rounds) > 0 {
		return false, fmt.Errorf("every checkpoint in %s is damaged; remove that folder to resume from the beginning", c.files.dir)
	}
	return false, nil
}

// loadCheckpoint makes two passes, so that nothing damaged is decoded and the
// file is never in memory whole.
func loadCheckpoint(path string, list func(*snapshot.Codec)) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	content, err := verifiedContent(file)
	if err != nil {
		return err
	}
	header := make([]byte, len(checkpointMagic)+4)
	if _, err := io.ReadFull(content, header); err != nil || !bytes.HasPrefix(header, []byte(checkpointMagic)) {
		return errDamaged
	}
	if format := binary.LittleEndian.Uint32(header[len(checkpointMagic):]); format > checkpointFormat {
		return newerFormat(path, int(format), checkpointFormat)
	}
	err = snapshot.Load(content, list)
	if err != nil && !errors.Is(err, spec.ErrBadInput) {
		return spec.BadInput("%s is whole, but this version cannot read it: %w", path, err)
	}
	return err
}

func verifiedContent(file *os.File) (io.Reader, error) {
	size, err := file.Seek(0, io.SeekEnd)
	if err != nil {
		return nil, err
	}
	size -= crc32.Size
	if size < 0 {
		return nil, errDamaged
	}
	sum := crc32.New(castagnoli)
	var stored [crc32.Size]byte
	_, err = io.Copy(sum, io.NewSectionReader(file, 0, size))
	if err == nil {
		_, err = file.ReadAt(stored[:], size)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errDamaged, err)
	}
	if sum.Sum32() != binary.LittleEndian.Uint32(stored[:]) {
		return nil, errDamaged
	}
	return io.NewSectionReader(file, 0, size), nil
}
