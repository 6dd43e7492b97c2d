package run

import (
	"bufio"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"maps"
	"math"
	"os"
	"slices"

	"github.com/sglscv/sglscv/internal/spec"
)

// A journal file is the magic and then records: the round (8 bytes), the
// oracle's capacity in it and the level (4 each), the key, the cost and the
// level's gradient (8 each), and the CRC-32C of these (4), little-endian.
const (
	journalMagic  = "sglscv journal 1\n"
	journalSuffix = ".journal"
	recordHeader  = 4 * 8
)

// entry is a finished solve. Its key is a hash of the level, u and y, so an entry that
// belongs to some other course of the run is never used by mistake.
type entry struct {
	round, capacity, level int
	key                    uint64
	spec.Evaluation
}

type place struct {
	file   int
	offset int64
}

// journal holds the solves that finished after a checkpoint. It survives the
// death of the process at once, and a power cut once the system has flushed it.
// It is not safe for concurrent use.
type journal struct {
	files numberedFiles
	// sizes are those of each level's gradient, and buffer holds the longest record.
	sizes  []int
	buffer []byte

	// lastRound has, for each file, the latest round that it holds.
	lastRound map[int]int
	// places and capacities index what earlier processes left.
	places     map[uint64]place
	capacities map[int]int
	firstRound int

	writing *os.File
	number  int
}

// openJournal indexes the entries of the rounds after the given one. Whatever is
// damaged is left out, and so is solved again.
func openJournal(dir string, d spec.Description, afterRound int) *journal {
	j := &journal{
		files:     numberedFiles{dir, journalSuffix},
		buffer:    make([]byte, recordSize(spec.GradientSize(d))),
		lastRound: map[int]int{}, places: map[uint64]place{}, capacities: map[int]int{},
	}
	for level := range len(d.Levels) + 1 {
		j.sizes = append(j.sizes, spec.GradientSize(spec.AtLevel(d, level)))
	}
	for _, j.number = range j.files.list() {
		j.lastRound[j.number] = 0
		j.index(j.number, afterRound)
	}
	if len(j.capacities) > 0 {
		j.firstRound = slices.Min(slices.Collect(maps.Keys(j.capacities)))
	}
	return j
}

func recordSize(gradientSize int) int { return recordHeader + 8*gradientSize + crc32.Size }

func levelOf(header []byte) int { return int(binary.LittleEndian.Uint32(header[12:])) }

// record returns room for a record of the level, which may be a damaged number.
func (j *journal) record(level int) []byte {
	if level < 0 || level >= len(j.sizes) {
		level = 0
	}
	return j.buffer[:recordSize(j.sizes[level])]
}

func (j *journal) index(number, afterRound int) {
	file, err := os.Open(j.files.path(number))
	if err != nil {
		return
	}
	defer func() { _ = file.Close() }()
	reader := bufio.NewReaderSize(file, 1<<16)
	if magic, _ := reader.ReadString('\n'); magic != journalMagic {
		return
	}
	var record []byte
	for offset := int64(len(journalMagic)); ; offset += int64(len(record)) {
		header, err := reader.Peek(recordHeader)
		if err != nil {
			return
		}
		record = j.record(levelOf(header))
		if _, err := io.ReadFull(reader, record); err != nil {
			return
		}
		e, whole := decodeHeader(record)
		if !whole {
			continue
		}
		j.lastRound[number] = max(j.lastRound[number], e.round)
		if e.round > afterRound {
			j.places[e.key], j.capacities[e.round] = place{number, offset}, e.capacity
		}
	}
}

// capacityOf is the oracle's capacity when an earlier process ran the round, or 0.
// A round that was too soon after a checkpoint to be journaled most likely had
// that of the next which was, and only if it repeats are the later ones of use.
func (j *journal) capacityOf(round int) int {
	if capacity, journaled := j.capacities[round]; journaled {
		return capacity
	}
	if round < j.firstRound {
		return j.capacities[j.firstRound]
	}
	return 0
}

// recall reads an evaluation that an earlier process finished.
func (j *journal) recall(level int, key uint64) (spec.Evaluation, bool) {
	at, ok := j.places[key]
	if !ok {
		return spec.Evaluation{}, false
	}
	file, err := os.Open(j.files.path(at.file))
	if err != nil {
		return spec.Evaluation{}, false
	}
	defer func() { _ = file.Close() }()
	record := j.record(level)
	_, err = file.ReadAt(record, at.offset)
	e, whole := decodeHeader(record)
	if err != nil || !whole {
		return spec.Evaluation{}, false
	}
	e.Gradient = make([]float64, j.sizes[level])
	for i := range e.Gradient {
		e.Gradient[i] = math.Float64frombits(binary.LittleEndian.Uint64(record[recordHeader+8*i:]))
	}
	return e.Evaluation, true
}

func decodeHeader(record []byte) (e entry, whole bool) {
	end := len(record) - crc32.Size
	word := func(i int) uint64 { return binary.LittleEndian.Uint64(record[8*i:]) }
	e.round, e.capacity, e.key, e.Value = int(word(0)), int(uint32(word(1))), word(2), math.Float64frombits(word(3))
	return e, crc32.Checksum(record[:end], castagnoli) == binary.LittleEndian.Uint32(record[end:])
}

func (j *journal) append(e entry) error {
	if j.writing == nil {
		if err := j.startFile(); err != nil {
			return writeError(j.files.path(j.number), err)
		}
	}
	record := j.buffer[:0]
	for _, word := range []uint64{uint64(e.round), uint64(e.level)<<32 | uint64(e.capacity), e.key, math.Float64bits(e.Value)} {
		record = binary.LittleEndian.AppendUint64(record, word)
	}
	record = appendFloats(record, e.Gradient)
	record = binary.LittleEndian.AppendUint32(record, crc32.Checksum(record, castagnoli))
	j.lastRound[j.number] = e.round
	if _, err := j.writing.Write(record); err != nil {
		// Records after a torn one would be out of step.
		return errors.Join(writeError(j.files.path(j.number), err), j.close())
	}
	return nil
}

func (j *journal) startFile() (err error) {
	j.number++
	j.writing, err = os.Create(j.files.path(j.number))
	if err != nil {
		return err
	}
	j.lastRound[j.number] = 0
	_, err = j.writing.WriteString(journalMagic)
	if err != nil {
		_ = j.close()
	}
	return err
}

// forget removes the files that hold nothing after the given round. The next
// entry starts a new file.
func (j *journal) forget(round int) error {
	err := j.close()
	for number, last := range j.lastRound {
		if last <= round && os.Remove(j.files.path(number)) == nil {
			delete(j.lastRound, number)
		}
	}
	return err
}

func (j *journal) close() error {
	file := j.writing
	if file == nil {
		return nil
	}
	j.writing = nil
	if err := file.Close(); err != nil {
		return writeError(file.Name(), err)
	}
	return nil
}

func appendFloats(dst []byte, values []float64) []byte {
	for _, x := range values {
		dst = binary.LittleEndian.AppendUint64(dst, math.Float64bits(x))
	}
	return dst
}
