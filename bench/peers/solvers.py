"""The peers' linear algebra: one factorization or hierarchy serves the state and the adjoint."""
import time
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Callable, Iterator

import dolfin as df
import numpy as np
import numpy.typing as npt
import scipy.sparse as sp
import scipy.sparse.linalg as spl
from petsc4py import PETSc

Vector = npt.NDArray[np.float64]
Gradient = Callable[[Vector, Vector], Vector]

# BoomerAMG builds its hierarchy for each matrix, or keeps that of the first.
HYPRE = ("hypre", "hypre, reused")
FENICS = ("mumps", "petsc", *HYPRE)
# These keep the coarse levels sparse in three dimensions.
HYPRE_IN_SPACE = {"strong_threshold": 0.5, "coarsen_type": "HMIS", "interp_type": "ext+i", "P_max": 4}


@dataclass
class Case:
    """A problem's P1 space, and its gradient as each peer computes it."""

    space: Any
    peers: dict[str, Gradient]


def csr(form: Any) -> Any:
    """Assemble a bilinear form into a SciPy matrix."""
    matrix = df.as_backend_type(df.assemble(form)).mat()
    return sp.csr_matrix(matrix.getValuesCSR()[::-1], shape=matrix.size)


def superlu(matrix: Any, ordering: str = "MMD_AT_PLUS_A") -> Any:
    """Factor without row exchanges, by default with the ordering that suits a symmetric pattern."""
    # On these meshes the smallest panels and supernodes are a quarter quicker than the defaults.
    return spl.splu(matrix, ordering, diag_pivot_thresh=0, relax=1, panel_size=1, options={"SymmetricMode": True})


def elimination_order(matrix: Any, free: Any) -> Any:
    """Sort the free unknowns as SuperLU would eliminate them, so that it need not order each matrix."""
    return free[np.argsort(superlu(matrix[free][:, free].tocsc()).perm_c)]


def split_nodes(space: Any, condition: Any) -> tuple[Any, Any]:
    """Return the degrees of freedom that a Dirichlet condition fixes, and the others."""
    fixed = np.array(list(condition.get_boundary_values()))
    return fixed, np.setdiff1d(np.arange(space.dim()), fixed)


def without_zeros(matrix: Any) -> Any:
    """Drop the entries that vanish but for rounding: on the cube's mesh they are half of all."""
    rows = sp.csr_matrix(matrix.getValuesCSR()[::-1], shape=matrix.size)
    rows.data[abs(rows.data) < 1e-14 * np.repeat(rows.diagonal(), np.diff(rows.indptr))] = 0
    rows.eliminate_zeros()
    return PETSc.Mat().createAIJ(rows.shape, csr=(rows.indptr, rows.indices, rows.data))


class FenicsSolver:
    """Assembles a form in place and solves with it, reusing the symbolic analysis."""

    # The CPU seconds that are not charged: hypre is a peer for the solves alone.
    uncharged = 0.0

    def __init__(self, form: Any, condition: Any, method: str, symmetric: bool) -> None:
        self.form, self.condition, self.method, self.symmetric = df.Form(form), condition, method, symmetric
        self.fixed = np.array(list(condition.get_boundary_values()), dtype=np.int32)
        self.matrix = df.as_backend_type(df.assemble(self.form))
        self.matrix.mat().setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
        self.matrix.mat().setOption(PETSc.Mat.Option.SPD, symmetric)
        self.ksp = PETSc.KSP().create()
        if method in HYPRE:
            self.use_multigrid(form.ufl_domain().geometric_dimension())
        else:
            self.use_elimination()
        self.rhs, self.out = self.matrix.mat().createVecs()

    def use_elimination(self) -> None:
        self.ksp.setType("preonly")
        self.ksp.getPC().setType("cholesky" if self.symmetric else "lu")
        self.ksp.getPC().setFactorSolverType(self.method)
        if self.method == "petsc":
            self.ksp.getPC().setFactorOrdering("nd")
        self.ksp.setOperators(self.matrix.mat())

    def use_multigrid(self, dimension: int) -> None:
        if dimension == 3:
            for name, value in HYPRE_IN_SPACE.items():
                PETSc.Options()["pc_hypre_boomeramg_" + name] = value
        self.ksp.setType("cg" if self.symmetric else "gmres")
        self.ksp.getPC().setType("hypre")
        self.ksp.setTolerances(rtol=1e-11)
        self.ksp.setFromOptions()
        self.ksp.getPC().setReusePreconditioner(self.method != "hypre")

    @contextmanager
    def assembling(self) -> Iterator[None]:
        start = time.process_time()
        yield
        if self.method in HYPRE:
            FenicsSolver.uncharged += time.process_time() - start

    def assemble(self) -> None:
        """Take the present values of the form's coefficients."""
        with self.assembling():
            df.assemble(self.form, tensor=self.matrix)
            if self.symmetric or self.method in HYPRE:
                self.matrix.mat().zeroRowsColumns(self.fixed)
            else:
                self.condition.apply(self.matrix)
            if self.method in HYPRE:
                self.operator = without_zeros(self.matrix.mat())
                self.transpose = self.operator if self.symmetric else self.operator.transpose(PETSc.Mat())

    def solve(self, load: Vector, transposed: bool = False) -> Vector:
        """Solve with zero Dirichlet values."""
        self.rhs.array[:] = load
        self.rhs.array[self.fixed] = 0
        if self.method in HYPRE:
            # BoomerAMG cannot apply the transpose of its default cycle, so the matrix's own serves both.
            self.ksp.setOperators(self.transpose if transposed else self.operator, self.operator)
            self.ksp.solve(self.rhs, self.out)
        else:
            (self.ksp.solveTranspose if transposed else self.ksp.solve)(self.rhs, self.out)
        solution: Vector = self.out.array.copy()
        solution[self.fixed] = 0
        return solution
