"""Points the names of PennyLane's Lie algebra functions at ours."""

from typing import Any, Self

from .closure import lie_closure
from .liealg import center, horizontal_cartan_subalgebra, structure_constants


class Patch:
    """Keeps PennyLane patched from its creation until `undo`, or until its `with` block ends."""

    def __init__(self) -> None:
        import pennylane as qml

        self._originals = [
            (module, function.__name__, getattr(module, function.__name__), function)
            for module in (qml, qml.liealg)
            for function in (lie_closure, structure_constants, center, horizontal_cartan_subalgebra)
            if hasattr(module, function.__name__)
        ]
        for module, name, _, ours in self._originals:
            setattr(module, name, ours)

    def undo(self) -> None:
        """Put back the functions that were there before."""
        for module, name, original, _ in self._originals:
            setattr(module, name, original)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        self.undo()


def patch_pennylane() -> Patch:
    """Make PennyLane's `lie_closure`, `structure_constants` and `center` call ours.

    It covers `qml.<name>` and `qml.liealg.<name>`, and `qml.liealg.horizontal_cartan_subalgebra`. A
    name that was already imported with `from pennylane import ...` keeps the old function, so patch
    first.

    Returns:
        A context manager that undoes the patch on exit. Ignore it to patch for good.

    Raises:
        ImportError: PennyLane is not installed.

    Example:
        >>> import pennylane as qml
        >>> with patch_pennylane():
        ...     len(qml.lie_closure([1e-8 * qml.X(0), 1e-8 * qml.Y(0)]))
        3
    """
    return Patch()
