"""The groups of a netCDF file or a Zarr store, each with what it inherits."""

import posixpath
from collections.abc import Mapping

import xarray as xr

from omadre._labels.links import relinked


def flattened(groups: Mapping[str, xr.Dataset], path: str) -> xr.Dataset:
    """One group, with the coordinates and linked variables that CF finds in other groups."""
    if len(groups) == 1 and not any("/" in str(v.attrs) for v in groups[path].variables.values()):
        return groups[path]
    variables: dict[str, xr.Variable] = {}
    names = {(path, str(name)): str(name) for name in groups[path].variables}
    sizes, pending = dict(groups[path].sizes), list(names)

    def adopt(word: str, home: str) -> str:
        """The name here of the variable that `word` stands for in the group `home`."""
        found = _resolve(groups, word, home)
        if found is None:
            return word
        if found not in names:
            variable = groups[found[0]].variables[found[1]]
            if any(sizes.get(dim, size) != size for dim, size in variable.sizes.items()):
                return word
            sizes.update(variable.sizes)
            taken = found[1] in names.values()
            names[found] = posixpath.join(*found).replace("/", "_") if taken else found[1]
            pending.append(found)
        return names[found]

    while pending:
        home, name = pending.pop(0)
        variable = groups[home].variables[name].copy(deep=False)
        variable.attrs = relinked(variable.attrs, lambda word, at=home: adopt(word, at))  # type: ignore[misc]
        variables[names[home, name]] = variable
        for dim in map(str, variable.dims):
            found = _resolve(groups, dim, home)
            if found and groups[found[0]].variables[dim].dims == (dim,):
                adopt(dim, home)
    attrs = {
        k: v for above in reversed(_upwards(groups, path)) for k, v in groups[above].attrs.items()
    }
    dims = {name: variables.pop(name) for name in list(variables) if name in sizes}
    return xr.Dataset(variables, xr.Coordinates(dims, indexes={}), attrs)


def _resolve(groups: Mapping[str, xr.Dataset], word: str, home: str) -> tuple[str, str] | None:
    """A path is followed. A bare name is sought upwards, and then in the one group that has it."""
    if "/" in word:
        group, name = posixpath.split(posixpath.normpath(posixpath.join(home, word)))
        return (group, name) if group in groups and name in groups[group].variables else None
    holders = [path for path in groups if word in groups[path].variables]
    above = [path for path in _upwards(groups, home) if path in holders]
    # A sibling's dimension of the same name may well be another dimension.
    shared = any(word in groups[path].dims for path in _upwards(groups, home)[1:])
    if above or (len(holders) == 1 and (shared or word not in groups[home].dims)):
        return (above or holders)[0], word
    return None


def _upwards(groups: Mapping[str, xr.Dataset], path: str) -> list[str]:
    paths = [path]
    while paths[-1] != "/":
        paths.append(posixpath.dirname(paths[-1]))
    return [each for each in paths if each in groups]
