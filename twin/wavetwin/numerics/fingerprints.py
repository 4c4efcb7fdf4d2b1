"""Hashes of source code, by which compiled code and saved work are known to be current."""

import ast
import functools
import hashlib
import importlib.util
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


@functools.cache
def sources_hash() -> str:
    """Of the whole of this package."""
    return _hash(_PACKAGE.rglob("*.py"))


@functools.cache
def module_hash(name: str) -> str:
    """Of a module and all that it imports, directly or not, from its own package.

    For a module of another package it covers the whole of this one too, which may be reached by way of a third.
    """
    if not (file := getattr(sys.modules.get(name), "__file__", None)) or not Path(file).is_file():
        return sources_hash()  # a notebook's cell, say
    package, root = name.partition(".")[0], Path(file).parents[name.count(".") + (Path(file).stem == "__init__")]
    found, waiting = {name: Path(file)}, [name]
    while waiting:
        for candidates in _imports(module := waiting.pop(), found[module]):
            own = (each for each in candidates if each.partition(".")[0] == package)
            imported, source = next(_sources(own, root), (module, None))
            if source and imported not in found:
                found[imported] = source
                waiting.append(imported)
    return _hash([*found.values(), *(_PACKAGE.rglob("*.py") if package != _PACKAGE.name else ())])


@functools.cache
def _imports(module: str, source: Path) -> list[tuple[str, ...]]:
    """What each import may mean: in `from a import b`, b is a module or else a name in a."""
    package = module if source.stem == "__init__" else module.rpartition(".")[0]
    meanings: list[tuple[str, ...]] = []
    statements: list[ast.AST] = list(ast.parse(source.read_bytes()).body)
    for node in statements:
        if isinstance(node, ast.Import):
            meanings += [(alias.name,) for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.level <= (package.count(".") + 1 if package else 0):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            meanings += [(f"{base}.{alias.name}", base) for alias in node.names]
        elif isinstance(node, ast.If | ast.Try | ast.ExceptHandler):  # compiled code sees only a module's globals
            statements += ast.iter_child_nodes(node)
    return meanings


def _sources(modules: Iterable[str], root: Path) -> Iterator[tuple[str, Path]]:
    for module in modules:
        stem = root.joinpath(*module.split("."))
        yield from ((module, file) for file in (stem.with_suffix(".py"), stem / "__init__.py") if file.is_file())


def _hash(sources: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(source.read_bytes() for source in sorted(sources))).hexdigest()[:16]
