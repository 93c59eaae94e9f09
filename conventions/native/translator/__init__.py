"""Translates Python functions to C. It imports only the standard library, as setup.py uses it.

The C does what the interpreter would do, to the same objects and in the same order. It assumes
nothing of any value's type: the runtime tests for the cases that it can do quickly.
"""

from conventions.native.digests import digest_of
from conventions.native.toolchain import FLAGS, HEADERS, MODULE_NAME, VERSION
from conventions.native.translator.modules import Translation, translate

__all__ = ["FLAGS", "HEADERS", "MODULE_NAME", "VERSION", "Translation", "digest_of", "translate"]
