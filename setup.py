"""Compiles the kernel where there is a C compiler. Without one, the same source is interpreted."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

DIRECTIVES = {
    "language_level": 3,
    "auto_pickle": False,
    # Annotations are for mypy: as C types they would change what the code accepts.
    "annotation_typing": False,
    # Speed trick: the interpreter has a short way to call plain C methods, such as Tally.add.
    "binding": False,
    "embedsignature": True,
    "embedsignature.format": "clinic",
}


class BuildAllOrNothing(build_ext):
    """The compiled modules share C types, so a part of them is of no use."""

    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()

    def build_extensions(self) -> None:
        if self.compiler.compiler_type != "msvc":
            for extension in self.extensions:
                # Fused multiply-add would round differently from the interpreted loop.
                extension.extra_compile_args += ["-O3", "-g0", "-ffp-contract=off"]
        super().build_extensions()

    def run(self) -> None:
        inplace = self.inplace
        try:
            super().run()
        except Exception as error:
            print(f"Not compiled, so the loop will be interpreted: {error}", file=sys.stderr)
            for in_source_tree in {False, inplace}:
                self.inplace = in_source_tree
                for extension in self.extensions:
                    Path(self.get_ext_fullpath(extension.name)).unlink(missing_ok=True)
            self.extensions = []


def extension_for(types: Path) -> Extension:
    typed_source = types.with_suffix(".pyx")
    source = typed_source if typed_source.exists() else types.with_suffix(".py")
    return Extension(".".join(types.with_suffix("").parts), [source.as_posix()])


setup(
    # A module is compiled if a .pxd file gives it C types.
    ext_modules=cythonize(
        [extension_for(types) for types in sorted(Path("conventions").rglob("*.pxd"))],
        build_dir="build/cython",
        compiler_directives=DIRECTIVES,
    ),
    cmdclass={"build_ext": BuildAllOrNothing},
)
