//go:build linux

package main

import (
	"bufio"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/sglscv/sglscv/internal/pde/mesh"
)

const sampleFolder, ownFolder = "testdata/problems", "bench/gradient/problems"

// job is a problem on one mesh.
type job struct {
	Problem string `json:"problem"`
	File    string
	Set     []string
	// Mesh is what the peers need to build the same mesh.
	Mesh    string      `json:"mesh"`
	Ys      [][]float64 `json:"ys"`
	Workers int
	// Gradient is a file for the gradient at the first y, Profile one for a CPU profile.
	Gradient string `json:"gradient"`
	Profile  string
}

// series is a problem on several meshes. A size is the number of cells along
// the square or the cube, the parts into which each edge of plate is cut, or
// the inverse of the cell size that Gmsh is given.
type series struct {
	problem string
	sizes   []int
}

// nodes is about how many the mesh of a size has.
func (s series) nodes(n int) int {
	switch s.problem {
	case "plate":
		return 160 * n * n
	case "cube", "inclusions":
		return n * n * n
	}
	return n * n
}

// jobs leaves out what the flags exclude, and makes the meshes that are files.
func (s series) jobs() (jobs []job, err error) {
	for _, n := range s.sizes {
		if s.nodes(n) > *maxNodes || !slices.Contains(strings.Split(*problems, ","), s.problem) {
			continue
		}
		j := job{Problem: s.problem, File: filepath.Join(sampleFolder, s.problem+".yaml"), Workers: 1, Profile: *profile}
		if s.problem == "cube" || s.problem == "inclusions" {
			j.File = filepath.Join(ownFolder, s.problem+".yaml")
		}
		if s.problem != "plate" && s.problem != "inclusions" {
			j.Mesh, j.Set = strconv.Itoa(n), []string{fmt.Sprint("cells=", n)}
		} else if err := j.moveToOwnMesh(n); err != nil {
			return nil, err
		}
		jobs = append(jobs, j)
	}
	return jobs, nil
}

// moveToOwnMesh copies the problem file into a folder with a mesh of the given size.
func (j *job) moveToOwnMesh(n int) error {
	text, err := os.ReadFile(j.File)
	if err != nil {
		return err
	}
	folder := filepath.Join(*meshes, fmt.Sprint(j.Problem, n))
	j.File, j.Mesh = filepath.Join(folder, j.Problem+".yaml"), filepath.Join(folder, j.Problem+".msh")
	if err := errors.Join(os.MkdirAll(folder, 0o700), os.WriteFile(j.File, text, 0o600)); err != nil {
		return err
	}
	if _, err := os.Stat(j.Mesh); err == nil {
		return nil
	}
	if j.Problem == "inclusions" {
		gmsh := exec.Command("gmsh", "-3", "-bin", "-clmax", fmt.Sprint(1/float64(n)), "-o", j.Mesh, filepath.Join(ownFolder, "inclusions.geo"))
		if output, err := gmsh.CombinedOutput(); err != nil {
			return fmt.Errorf("meshing with Gmsh: %w\n%s", err, output)
		}
		return nil
	}
	coarse, err := mesh.Read(filepath.Join(sampleFolder, "plate.msh"))
	if err != nil {
		return err
	}
	return writeGmsh(j.Mesh, refine(coarse, n))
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
