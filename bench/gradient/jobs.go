//go:build linux

package main

import (
	"bufio"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/sglscv/sglscv/internal/pde/mesh"
)

const sampleFolder = "testdata/problems"

// bench holds what the tables share.
type bench struct {
	folder   string
	problems []string
}

// jobs returns a problem on each of the squares, or for plate with its edges cut into each number of parts.
func (b *bench) jobs(problem string, cells, parts []int) ([]job, error) {
	var jobs []job
	base := job{Problem: problem, File: filepath.Join(sampleFolder, problem+".yaml"), Workers: 1, Seconds: *seconds, Profile: *profile}
	if problem != "plate" {
		for _, n := range cells {
			if j := base; (n+1)*(n+1) <= *maxNodes {
				j.Mesh, j.Set = strconv.Itoa(n), []string{fmt.Sprint("cells=", n)}
				jobs = append(jobs, j)
			}
		}
		return jobs, nil
	}
	text, err := os.ReadFile(base.File)
	if err != nil {
		return nil, err
	}
	coarse, err := mesh.Read(filepath.Join(sampleFolder, "plate.msh"))
	if err != nil {
		return nil, err
	}
	for _, n := range parts {
		if n*n*coarse.Cells.Len()/2 > *maxNodes {
			continue
		}
		j, folder := base, filepath.Join(b.folder, strconv.Itoa(n))
		j.File, j.Mesh = filepath.Join(folder, "plate.yaml"), filepath.Join(folder, "plate.msh")
		if os.Mkdir(folder, 0o700) == nil {
			if err := errors.Join(os.WriteFile(j.File, text, 0o600), writeGmsh(j.Mesh, refine(coarse, n))); err != nil {
				return nil, err
			}
		}
		jobs = append(jobs, j)
	}
	return jobs, nil
}

// refine cuts each edge into n, in a mesh whose triangles are each in one group.
func refine(m *mesh.Mesh, n int) *mesh.Mesh {
	fine, index := &mesh.Mesh{Dimension: 2, Cells: mesh.Simplices{Corners: 3}}, make(map[[3]float64]int32, n*n*len(m.Nodes))
	// On an edge one weight is 0, so both of its triangles compute the same bits.
	node := func(t [3]int32, i, j int) int32 {
		var x [3]float64
		for corner, weight := range [3]int{n - i - j, i, j} {
			for axis := range x {
				x[axis] += float64(float64(weight) / float64(n) * m.Nodes[t[corner]][axis])
			}
		}
		if _, known := index[x]; !known {
			index[x], fine.Nodes = int32(len(fine.Nodes)), append(fine.Nodes, x)
		}
		return index[x]
	}
	for _, g := range m.Groups {
		group := mesh.Group{Dimension: g.Dimension, Number: g.Number, Name: g.Name, Facets: mesh.Simplices{Corners: 2}}
		for e := range slices.Chunk(g.Facets.Nodes, 2) {
			for i := range n {
				group.Facets.Nodes = append(group.Facets.Nodes, node([3]int32{e[0], e[1]}, i, 0), node([3]int32{e[0], e[1]}, i+1, 0))
			}
		}
		first := fine.Cells.Len()
		for _, number := range g.Cells {
			t := [3]int32(m.Cells.At(int(number)))
			for j := range n {
				for i := range n - j {
					right, above := node(t, i+1, j), node(t, i, j+1)
					fine.Cells.Nodes = append(fine.Cells.Nodes, node(t, i, j), right, above)
					if i+j < n-1 {
						fine.Cells.Nodes = append(fine.Cells.Nodes, right, node(t, i+1, j+1), above)
					}
				}
			}
		}
		for t := first; t < fine.Cells.Len(); t++ {
			group.Cells = append(group.Cells, int32(t))
		}
		fine.Groups = append(fine.Groups, group)
	}
	return fine
}

// writeGmsh writes format 2.2. It shuffles the nodes, since a mesh generator
// does not number them as neatly as refine does.
func writeGmsh(path string, m *mesh.Mesh) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	w, elements := bufio.NewWriter(file), 0
	fmt.Fprintf(w, "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n%d\n", len(m.Groups))
	for _, g := range m.Groups {
		fmt.Fprintf(w, "%d %d %q\n", g.Dimension, g.Number, g.Name)
		elements += g.Facets.Len() + len(g.Cells)
	}
	fmt.Fprintf(w, "$EndPhysicalNames\n$Nodes\n%d\n", len(m.Nodes))
	tags := make([]int, len(m.Nodes))
	for i, node := range rand.New(rand.NewPCG(1, 1)).Perm(len(m.Nodes)) {
		tags[node] = i + 1
		fmt.Fprintln(w, i+1, m.Nodes[node][0], m.Nodes[node][1], 0)
	}
	fmt.Fprintf(w, "$EndNodes\n$Elements\n%d\n", elements)
	tag := 0
	for _, g := range m.Groups {
		for e := range slices.Chunk(g.Facets.Nodes, 2) {
			tag++
			fmt.Fprintln(w, tag, "1 2", g.Number, g.Number, tags[e[0]], tags[e[1]])
		}
		for _, index := range g.Cells {
			tag++
			t := m.Cells.At(int(index))
			fmt.Fprintln(w, tag, "2 2", g.Number, g.Number, tags[t[0]], tags[t[1]], tags[t[2]])
		}
	}
	fmt.Fprintln(w, "$EndElements")
	return errors.Join(w.Flush(), file.Close())
}
