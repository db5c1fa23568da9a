"""The next-generation matrix of the rate equations."""

import scipy

from mobnet._support.factors import Factors
from mobnet._support.sparse import Sparse, scale_rows
from mobnet._support.types import Floats, Ints


class NextGeneration:
    """FV⁻¹, where F = `response` @ `influence` and V = `ending`.

    It stands as the much smaller map from each force of infection to the next generation's, which
    has the same eigenvalues.
    """

    def __init__(
        self, response: Sparse, ending: Sparse, influence: Sparse, rank: Ints | None
    ) -> None:
        self._response, self._ending, self._influence = response, ending, influence
        self._factors, self.size = Factors(ending, rank), int(influence.shape[0])

    def times(self, vector: Floats) -> Floats:
        infected: Floats = self._factors.solve(self._response @ vector)
        forces: Floats = self._influence @ infected
        return forces

    def transposed_times(self, vector: Floats) -> Floats:
        infected = self._factors.solve(vector @ self._influence, transposed=True)
        forces: Floats = infected @ self._response
        return forces

    def unrolled(self) -> Sparse:
        leaving = self._ending.diagonal()
        moves = scipy.sparse.diags_array(leaving) - self._ending
        infected = scipy.sparse.hstack([self._response, moves], format="csr")
        none = scipy.sparse.csr_array((self.size, self.size))
        forces = scipy.sparse.hstack([none, self._influence])
        return scipy.sparse.vstack([forces, scale_rows(infected, 1 / leaving)], format="csr")
