"""The peers' linear algebra: one factorization serves the state and the adjoint."""
from dataclasses import dataclass
from typing import Any, Callable

import dolfin as df
import numpy as np
import numpy.typing as npt
import scipy.sparse as sp
import scipy.sparse.linalg as spl
from petsc4py import PETSc

Vector = npt.NDArray[np.float64]
Gradient = Callable[[Vector, Vector], Vector]


@dataclass
class Case:
    """A problem's P1 space, and its gradient as each peer computes it."""

    space: Any
    peers: dict[str, Gradient]


def csr(form: Any) -> Any:
    """Assemble a bilinear form into a SciPy matrix."""
    matrix = df.as_backend_type(df.assemble(form)).mat()
    return sp.csr_matrix(matrix.getValuesCSR()[::-1], shape=matrix.size)


def superlu(matrix: Any) -> Any:
    """Factor with the ordering that suits a symmetric pattern."""
    return spl.splu(matrix, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True})


def split_nodes(space: Any, condition: Any) -> tuple[Any, Any]:
    """Return the degrees of freedom that a Dirichlet condition fixes, and the others."""
    fixed = np.array(list(condition.get_boundary_values()))
    return fixed, np.setdiff1d(np.arange(space.dim()), fixed)


class FenicsSolver:
    """Assembles a form in place and factors it, reusing the symbolic analysis."""

    def __init__(self, form: Any, condition: Any, package: str, cholesky: bool) -> None:
        self.form, self.condition, self.cholesky = df.Form(form), condition, cholesky
        self.fixed = np.array(list(condition.get_boundary_values()), dtype=np.int32)
        self.matrix = df.as_backend_type(df.assemble(self.form))
        self.ksp = PETSc.KSP().create()
        self.ksp.setType("preonly")
        self.ksp.getPC().setType("cholesky" if cholesky else "lu")
        self.ksp.getPC().setFactorSolverType(package)
        if package == "petsc":
            self.ksp.getPC().setFactorOrdering("nd")
        self.matrix.mat().setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
        self.matrix.mat().setOption(PETSc.Mat.Option.SPD, cholesky)
        self.ksp.setOperators(self.matrix.mat())
        self.rhs, self.out = self.matrix.mat().createVecs()

    def assemble(self) -> None:
        """Take the present values of the form's coefficients."""
        df.assemble(self.form, tensor=self.matrix)
        if self.cholesky:
            self.matrix.mat().zeroRowsColumns(self.fixed)
        else:
            self.condition.apply(self.matrix)

    def solve(self, load: Vector, transposed: bool = False) -> Vector:
        """Solve with zero Dirichlet values."""
        self.rhs.array[:] = load
        self.rhs.array[self.fixed] = 0
        (self.ksp.solveTranspose if transposed else self.ksp.solve)(self.rhs, self.out)
        solution: Vector = self.out.array.copy()
        solution[self.fixed] = 0
        return solution
