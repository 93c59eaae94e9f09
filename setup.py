"""Compiles the kernel and the library where there is a C compiler. Without one, they are Python."""

import os
import sys
from pathlib import Path
from types import ModuleType

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# The translator is imported without the rest of the package, whose dependencies are not here yet.
sys.modules["conventions"] = ModuleType("conventions")
sys.modules["conventions"].__path__ = [str(Path("conventions").resolve())]

from conventions.native import toolchain  # noqa: E402
from conventions.native.translator.built_in import built_in_source  # noqa: E402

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
# Fused multiply-add would round differently from the interpreted loop.
KERNEL_FLAGS = ["-O3", "-g0", "-ffp-contract=off"]
HEADERS = Path("conventions/native/runtime")


class BuildAllOrNothing(build_ext):
    """The kernel's modules share C types, so a part of them is of no use."""

    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()

    def build_extension(self, extension: Extension) -> None:
        name = extension.name.rpartition(".")[2]
        if name in toolchain.BUILT_IN:
            extension.sources = [translated(name)]
        if self.compiler.compiler_type != "msvc":
            flags = toolchain.FLAGS if name in toolchain.BUILT_IN else KERNEL_FLAGS
            extension.extra_compile_args += flags
        super().build_extension(extension)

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


def translated(name: str) -> str:
    """Write a module of twins, unless that is done, so that it is compiled only after a change."""
    path, source = Path("build/twins", f"{name}.c"), built_in_source(name, Path())
    if not path.exists() or path.read_text("ascii") != source:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(source, "ascii")
    return path.as_posix()


def extension_for(types: Path) -> Extension:
    typed_source = types.with_suffix(".pyx")
    source = typed_source if typed_source.exists() else types.with_suffix(".py")
    return Extension(".".join(types.with_suffix("").parts), [source.as_posix()])


def native_extension(name: str, *sources: str) -> Extension:
    """If one of these fails to build, the hooks run as Python on the compiled kernel."""
    return Extension(
        f"conventions.native.{name}",
        list(sources),
        include_dirs=[HEADERS.as_posix()],
        define_macros=[("BUILT_VERSION", f"version_{toolchain.VERSION}")],
        depends=[path.relative_to(Path().resolve()).as_posix() for path in toolchain.VERSIONED],
        optional=True,
    )


# A module is compiled if a .pxd file gives it C types.
kernel = [extension_for(types) for types in sorted(Path("conventions").rglob("*.pxd"))]
engine, twins = [], []
if toolchain.unsupported() is None:
    engine = [native_extension("engine", "conventions/native/engine.pyx")]
    twins = [native_extension(name) for name in toolchain.BUILT_IN]

setup(
    # The longest to compile go first, so that all the processors finish together.
    ext_modules=twins
    + cythonize(engine + kernel, build_dir="build/cython", compiler_directives=DIRECTIVES),
    cmdclass={"build_ext": BuildAllOrNothing},
)
