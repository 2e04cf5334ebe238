"""Sparse amounts with named axes."""

import math
from collections.abc import Mapping

import numpy as np

from geobio.errors import SolverError
from geobio.models.operations import Amounts
from geobio.models.problem import Floats, Ints


class Entries:
    """Axes are letters: s scenario, i supply or farm, j hub, k biorefinery, z blending site, b biomass, t period.

    An axis that the amounts lack, such as the scenario in the integrated model, reads as 0 throughout.
    """

    def __init__(self, name: str, amounts: Amounts, axes: str, lengths: Mapping[str, int]) -> None:
        self.name, self.axes, self.lengths = name, axes, lengths
        self.value: Floats = np.asarray(amounts.value, dtype=float)
        if len(amounts.index) != len(axes) or not np.isfinite(self.value).all():
            raise SolverError(f"The answer failed its audit: {name} has the wrong axes, or is not finite.")
        self._index = {axis: np.asarray(index, dtype=np.intp) for axis, index in zip(axes, amounts.index, strict=True)}
        for axis, index in self._index.items():
            if index.shape != self.value.shape or (index.size and not 0 <= index.min() <= index.max() < lengths[axis]):
                raise SolverError(f"The answer failed its audit: {name} points outside the problem.")

    def __getitem__(self, axis: str) -> Ints:
        return self._index[axis] if axis in self._index else np.broadcast_to(np.intp(0), self.value.shape)

    def cells(self, axes: str) -> Ints:
        """Each entry's place in a flattened array with these axes."""
        place = np.zeros(self.value.shape, dtype=np.intp)
        for axis in axes:
            if axis in self._index:
                place *= self.lengths[axis]
                place += self._index[axis]
        return place

    def total(self, axes: str, times: Floats | None = None) -> Floats:
        """The amounts, each multiplied by its entry of `times`, summed into an array with these axes."""
        shape = [self.lengths[axis] if axis in self._index else 1 for axis in axes]
        weights = self.value if times is None else self.value * times
        return np.bincount(self.cells(axes), weights, math.prod(shape)).astype(float, copy=False).reshape(shape)
