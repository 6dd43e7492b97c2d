package mesh

import (
	"bytes"
	"encoding/binary"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/textfile"
)

// Read reads a Gmsh mesh of format 2.2 or 4.1, ASCII or binary. Its nodes are
// those that cells use, in ascending order of their tags.
func Read(path string) (*Mesh, error) {
	data, err := textfile.ReadRaw(path, MaxFileBytes)
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

var binaryHeader = regexp.MustCompile(`(?i)\$MeshFormat\s+[\d.]+[ \t]+1[ \t]`)

// Parse is Read on the bytes of a file, which errors call name.
func Parse(name string, data []byte) (*Mesh, error) {
	const headerWithin = 1 << 16
	if !binaryHeader.Match(data[:min(len(data), headerWithin)]) {
		var err error
		data, err = textfile.Normalize(name, data)
		if err != nil {
			return nil, err
		}
	}
	f := &file{scanner: scanner{name: name, data: data}, names: map[key]string{}, entities: map[key][]int64{}}
	f.sections()
	switch {
	case !f.ok():
		return nil, f.err
	case f.version == 0:
		return nil, spec.BadInput("%s: this is not a Gmsh mesh: it has no $MeshFormat. "+
			"To mesh a geometry, run: gmsh -2 FILE.geo, or -3 for a solid", name)
	}
	return f.build()
}

// file holds what a Gmsh file says, before its tags are resolved.
type file struct {
	scanner
	version int // 2 or 4
	names   map[key]string
	// entities lists the physical groups of each entity, in version 4.
	entities map[key][]int64
	// geometry lists the entities of each dimension before any partitioning, in version 4.
	geometry     [4][]int64
	partitioning partitioning
	nodes        []node
	// elements are listed by dimension, and corners holds the nodes of them all.
	elements [4][]element
	corners  []int64
	// links hold the tags of periodic pairs.
	links [][][2]int64
	notes []string
}

// key identifies an entity or a physical group: tags repeat across dimensions.
type key struct {
	dimension int
	tag       int64
}

type node struct {
	tag    int64
	at     [3]float64
	offset int
}

// maxGroups also bounds the entities and their lists of tags.
const maxGroups = 1_000_000

// sections skips text between sections and sections that it does not know, as Gmsh does.
func (f *file) sections() {
	for word := f.word(); len(word) > 0 && f.ok(); word = f.word() {
		if word[0] != '$' {
			f.restOfLine()
			continue
		}
		title := string(word[1:])
		read := f.reader(strings.ToLower(title))
		if read == nil {
			f.optionalSection(title)
			continue
		}
		f.restOfLine()
		read()
		if !f.ok() {
			return
		}
		if end := f.word(); !strings.EqualFold(string(end), "$End"+title) {
			f.unexpected(end, "$End"+title)
		}
	}
}

func (f *file) reader(section string) func() {
	switch {
	case section == "meshformat":
		return f.format
	case section == "physicalnames":
		return f.physicalNames
	case section == "nod":
		return func() { f.unsupportedVersion("1") }
	case f.version == 2:
		return map[string]func(){
			"nodes": func() { f.nodes2(false) }, "parametricnodes": func() { f.nodes2(true) }, "elements": f.elements2,
		}[section]
	case f.version == 4:
		return map[string]func(){
			"entities": func() { f.entities4(false) }, "partitionedentities": f.partitionedEntities4,
			"nodes": f.nodes4, "elements": f.elements4,
		}[section]
	}
	return nil
}

// optionalSection passes a section that the mesh is whole without. Of those in
// the format, $GhostElements, $Parametrizations and $InterpolationScheme say
// nothing about the domain.
func (f *file) optionalSection(title string) {
	const ignored = "the values that are stored with the mesh ($NodeData or $ElementData) are ignored; " +
		"give data as a CSV file or by physical group"
	switch section := strings.ToLower(title); {
	case section == "periodic" && f.version != 0:
		f.restOfLine()
		f.periodicSection()
		return
	case slices.Contains([]string{"nodedata", "elementdata", "elementnodedata"}, section) && !slices.Contains(f.notes, ignored):
		f.notes = append(f.notes, ignored)
	}
	f.skip(title)
}

func (f *file) skip(title string) {
	end := []byte("End" + title)
	for rest, found := f.data[f.next:], true; found; {
		_, rest, found = bytes.Cut(rest, []byte("$"))
		if len(rest) >= len(end) && bytes.EqualFold(rest[:len(end)], end) {
			f.next = len(f.data) - len(rest) + len(end)
			return
		}
	}
	f.fail("the section $%.40s has no $End%.40s; is the file cut short?", title, title)
}

func (f *file) unsupportedVersion(version string) {
	f.fail("Gmsh format %.20s is not supported; convert the file with: gmsh FILE.msh -save -format msh41 -o NEW.msh", version)
}

func (f *file) format() {
	if f.version != 0 {
		f.fail("there is a second $MeshFormat; merge the meshes in Gmsh")
	}
	version := string(f.word())
	switch number, _ := strconv.ParseFloat(version, 64); {
	case number >= 2 && number <= 2.2:
		f.version = 2
	case number == 4.1:
		f.version = 4
	case version == "":
		f.unexpected(nil, "the format's version")
	default:
		f.unsupportedVersion(version)
	}
	isBinary := f.text("the file type, 0 or 1") != 0
	f.sizeBytes = int(f.text("the data size"))
	f.restOfLine()
	if !isBinary {
		return
	}
	if f.sizeBytes != 8 && (f.version == 2 || f.sizeBytes != 4) {
		f.fail("a binary file with the data size %d is not supported; save it as ASCII", f.sizeBytes)
	}
	f.order = binary.LittleEndian
	switch f.int("the number 1") {
	case 1:
	case 1 << 24:
		f.order = binary.BigEndian
	default:
		f.fail("the binary data is damaged; was the file edited or transferred as text?")
	}
	if bytes.HasPrefix(f.data[f.next:], []byte("\r\n")) {
		f.fail("this binary file has had its line ends converted, which damages it; copy it again as binary, or save it as ASCII")
	}
}

func (f *file) physicalNames() {
	for n := f.count(f.text("the number of names"), maxGroups, "physical names"); n > 0 && f.ok(); n-- {
		dimension, tag := f.text("a group's dimension"), f.text("a group's number")
		name := string(textfile.FromWindows1252(f.restOfLine()))
		f.names[key{int(dimension), tag}] = strings.TrimSpace(strings.TrimSuffix(strings.TrimPrefix(name, `"`), `"`))
	}
}

// position reads a node's coordinates. The bound keeps products of lengths finite.
func (f *file) position(n *node) {
	for axis := range n.at {
		n.at[axis] = f.float("a coordinate")
		if !(math.Abs(n.at[axis]) <= 1e50) {
			f.fail("node %d has the coordinate %v", n.tag, n.at[axis])
		}
		if axis == 0 {
			n.offset = f.start
		}
	}
}
