"""Compiles the user's functions into the cache, and says why a class of theirs is not native."""

import sys
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from types import CodeType
from weakref import WeakKeyDictionary

from conventions.basics.text import shortened, visible
from conventions.native import cache, linking
from conventions.native.digests import digest_of
from conventions.native.reachable import methods_of, reachable_code

# The time that compiling takes is about in proportion to the bytecode.
MOST_BYTECODE = 40_000
_MOST_NAMES_SHOWN = 4

# Refusals that depend on more than the function itself, and so must not outlive this process.
_refused_for_now: dict[str, str] = {}
_left_out: set[CodeType] = set()
_reasons: WeakKeyDictionary[type, str | None] = WeakKeyDictionary()


def compile_user_code(*roots: object) -> None:
    """Make native all that can be of the user's code that these models, classes or functions use.

    If that needs a compiler and there is none, it raises a ModelError.
    """
    missing = [code for code in code_to_compile(roots) if not linking.is_linked(code)]
    if missing:
        digests = list(map(digest_of, missing))
        # Another process may have compiled some since this one first looked.
        link(digests)
        compile_into_cache([code for code in missing if not linking.is_linked(code)])
        for digest in set(digests) - link(digests):
            if _refusal(digest) is None:
                _refused_for_now[digest] = "was compiled, but the cache would not give it back"


def reason_for(model_class: type) -> str | None:
    """Why an atomic class's own methods are not all native, or None if they are."""
    if model_class not in _reasons:
        methods = methods_of(model_class).items()
        unlinked = {name: code for name, code in methods if not linking.is_linked(code)}
        _reasons[model_class] = _reason(unlinked) if unlinked else None
    return _reasons[model_class]


def code_to_compile(roots: Iterable[object]) -> list[CodeType]:
    """What the roots can reach, as far as the limit allows."""
    chosen, room = [], MOST_BYTECODE
    for code in reachable_code(roots):
        if len(code.co_code) <= room:
            room -= len(code.co_code)
            chosen.append(code)
        elif code not in _left_out:
            _left_out.add(code)
            _reasons.clear()
    return chosen


def compile_into_cache(codes: Collection[CodeType]) -> None:
    """Compile, as one module, those that the cache neither has nor refuses. Load nothing."""
    if not _uncompiled(codes):
        return
    # Imported only here, so that a plain run starts quickly.
    from conventions.native import cache_writing, compiler

    compiler.require_compiler()
    _reasons.clear()
    with cache_writing.turn_to_compile():
        wanted = _uncompiled(codes)
        try:
            _compile(wanted)
        except Exception as error:  # Even a fault in the translator may cost only time.
            say(f"Compiling failed, so that code runs as Python. {error}")
            phrase = f"could not be compiled ({shortened(str(error), 200)})"
            _refused_for_now.update(dict.fromkeys(_uncompiled(codes), phrase))


def link(digests: Iterable[str]) -> set[str]:
    """Load these functions from the cache. Return those that it could give."""
    modules = cache.modules_of(digests)
    loaded = set(filter(_load, set(modules.values())))
    return {digest for digest, module in modules.items() if module in loaded}


def refuse(digests: Collection[str], phrase: str) -> None:
    """Take compiled functions out of use, here and in every later process."""
    from conventions.native import cache_writing

    cache_writing.add_entries({f"{digest}.refused": phrase for digest in digests})
    cache_writing.remove(cache.modules_of(digests).values())
    linking.forget(digests)
    _reasons.clear()


def say(line: str) -> None:
    if sys.stderr is not None:
        with suppress(OSError, ValueError):
            print(visible(line), file=sys.stderr, flush=True)


def _compile(wanted: dict[str, CodeType]) -> None:
    from conventions.native import cache_writing, compiler
    from conventions.native.translator import translate

    translation = translate(wanted.values())
    lasting = {}
    for digest, phrase in translation.refused.items():
        # A source that is missing or edited today may be there tomorrow.
        if "no source" in phrase:
            _refused_for_now[digest] = phrase
        else:
            lasting[f"{digest}.refused"] = phrase
    cache_writing.add_entries(lasting)
    if translation.digests:
        say(f"Compiling {_named([wanted[digest] for digest in translation.digests])}.")
        with cache_writing.workspace() as folder:
            module = compiler.compiled(translation.source, folder)
            cache_writing.add_module(module, translation.digests)
        if cache.spare is not None:
            say(
                f"The compiled code is not kept, because the cache {cache.root()} cannot be "
                "written or other users may write to it. Name another with CONVENTIONS_CACHE."
            )


def _load(module: Path) -> bool:
    _reasons.clear()
    try:
        linking.load(module)
    except (ImportError, OSError):  # It was made on another system, or has just been deleted.
        return False
    return True


def _uncompiled(codes: Iterable[CodeType]) -> dict[str, CodeType]:
    by_digest = {digest_of(code): code for code in codes}
    compiled = cache.modules_of(by_digest)
    return {
        digest: code
        for digest, code in by_digest.items()
        if digest not in compiled and _refusal(digest) is None
    }


def _refusal(digest: str) -> str | None:
    return _refused_for_now.get(digest) or cache.entry(f"{digest}.refused")


def _reason(unlinked: dict[str, CodeType]) -> str:
    for name, code in unlinked.items():
        if phrase := _refusal(digest_of(code)):
            return f"{name} runs as Python, because it {phrase}."
        if code in _left_out:
            return f"{name} runs as Python, because the model has more code than is compiled."
    return f"{next(iter(unlinked))} is not compiled yet. To compile it, pass native=True."


def _named(codes: list[CodeType]) -> str:
    """Such as "Oven, Mixer and baking_time (9 functions)"."""
    outermost = (code.co_qualname.rpartition("<locals>.")[2].partition(".")[0] for code in codes)
    names = [name for name in dict.fromkeys(outermost) if name.isidentifier()]
    count = f"{len(codes)} function{'s' * (len(codes) != 1)}"
    more = ", ..." if len(names) > _MOST_NAMES_SHOWN else ""
    return f"{', '.join(names[:_MOST_NAMES_SHOWN])}{more} ({count})" if names else count
