"""Tells a clear refusal from a crash."""

import traceback
from pathlib import Path

import pytest

import pl_fastdla as fd

PACKAGE = Path(fd.__file__).parent


def names(text):
    return set(text.split())


def assert_refused(call, kinds, mention):
    """The error must be raised by the package itself, and must match `mention`."""
    with pytest.raises(kinds, match=mention) as caught:
        call()
    last = traceback.extract_tb(caught.value.__traceback__)[-1]
    assert Path(last.filename).is_relative_to(PACKAGE) and last.line.startswith("raise"), last
