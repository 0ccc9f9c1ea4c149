"""Arrays in the form that the kernels take."""

from fastpurity._checks.types import AnyArray


def frozen(array: AnyArray) -> AnyArray:
    """A read-only view, which is what plans hold."""
    view = array.view()
    view.setflags(write=False)
    return view
