"""Find the variables, columns or bands that a user names, or list those that there are."""

from collections.abc import Callable, Hashable, Iterable

from omadre._files.options import EVERY, Wanted


def match_name(wanted: str, names: Iterable[Hashable], kind: str) -> str:
    """Find `wanted` among `names`, in another letter case if need be."""
    known = [str(name) for name in names]
    if wanted in known:
        return wanted
    alike = [name for name in known if name.casefold() == wanted.strip().casefold()]
    if len(alike) == 1:
        return alike[0]
    remedy = f"; choose from {listed(known)}" if known else ", nor any other"
    raise ValueError(f"there is no {kind} {wanted!r}{remedy}")


def match_name_or_number(wanted: str, names: list[str], kind: str) -> str:
    """Numbers count from 1."""
    if wanted not in names and wanted.isdigit() and 0 < int(wanted) <= len(names):
        return names[int(wanted) - 1]
    return match_name(wanted, names, kind)


def choose_only(names: Iterable[Hashable], kind: str) -> str:
    """The one name there is, or an error that lists them."""
    known = [str(name) for name in names]
    if not known:
        raise ValueError(f"there is no {kind} of numbers")
    if len(known) > 1:
        raise ValueError(f"there are {len(known)} {kind}s; choose one with --var: {listed(known)}")
    return known[0]


def choose(
    var: Wanted, fields: Iterable[Hashable], kind: str, find: Callable[[str], str] | None = None
) -> list[str]:
    """The names that `var` asks for. `find` may know more names than those of the `fields`."""
    known = [str(name) for name in fields]
    if var is EVERY and known:
        return known
    if not isinstance(var, str | tuple):
        return [choose_only(known, kind)]
    wanted = [var] if isinstance(var, str) else var
    return list(dict.fromkeys(find(w) if find else match_name(w, known, kind) for w in wanted))


def listed(names: Iterable[Hashable], limit: int = 40) -> str:
    known = [str(name) for name in names]
    return ", ".join(known[:limit]) + (", ..." if len(known) > limit else "")
