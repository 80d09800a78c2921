"""System programs that some tests need."""

import os
import shutil

import pytest


def program(name, *other_places):
    """The path of a system program. CI must have it; elsewhere the test is skipped without it."""
    found = next(filter(None, map(shutil.which, [name, *other_places])), None)
    if found is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return found
