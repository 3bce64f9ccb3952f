"""Loads a scenario from its layers. Later ones win: defaults, presets, base files, the file itself, overrides."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from functools import reduce
from pathlib import Path
from typing import Any

import yaml

from cav_core.config.layers import Layer, combined, merged, take_removals
from cav_core.config.retired import DROPPED, RETIRED, changed, take_retired, with_retired
from cav_core.config.text_file import MAX_BYTES, MEGABYTE, read_text
from cav_core.config.values import LONGEST_QUOTE, Values, decimal_marks, nearest
from cav_core.config.vehicle_list import read_vehicles
from cav_core.config.versions import FIRST_VERSION, is_of_a_run, upgraded, version_of
from cav_core.config.yaml_reader import MAX_VALUES, Key, Null, Quoted, YamlReader, plain
from cav_core.errors import InputError
from cav_core.settings import FORMAT_VERSION, Origin, Scenario

BUILTIN = Path(__file__).parents[1] / "builtin"
MAX_BASES = 10
DEEPEST_KEY = 3  # dots in an override's key; any further ones belong to a name
DOTS_BEFORE_NAMES = {"traffic": 1, "options": 2}  # the same, for the sections whose keys are names
NO_PRESET = "default"
SOURCE_MARK = "# Resolved from: "  # begins the first line of a dump
DROPPED_MARK = "# Resolved without: "  # begins the next, if retired settings were dropped


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    """It writes ``Quoted`` text in quotes."""


_Dumper.add_representer(Quoted, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", str(text), '"'))


def load_scenario(source: str | Path, overrides: Sequence[str] = (), seed: int | None = None) -> Scenario:
    """``source`` is a YAML file or a built-in name; each override is ``KEY=VALUE`` with dots in the key."""
    path = _locate(source, Path(), "scenarios", "")
    (*bases, file), name = _chain(path, "scenarios")
    changes = [_override(override, f"--set {override[:LONGEST_QUOTE]}") for override in overrides]
    if seed is not None:
        changes.append(_override(f"seed={seed}", f"--seed {seed}"))
    presets = _presets(reduce(merged, [*bases, file, *changes]))
    version = version_of(file)  # presets and overrides are read as the file is
    layers = [(presets, version)]
    layers += [(_own_part(layer, presets), version_of(layer)) for layer in (*bases, file)]
    layers += [(change, version) for change in changes]
    settings = combined(upgraded(layers))
    origin = Origin(name, dropped=changed(settings.pop(DROPPED, {})))
    return Values(lambda _: str(source)).checked(settings).with_origin(origin)


def dump_scenario(scenario: Scenario) -> str:
    """YAML with every setting, which loads as the same scenario."""
    settings, source = scenario.model_dump(mode="json"), scenario.origin.source
    for options in settings["options"].values():  # without its quotes, the text 1e3 or 1,5 would come back as a number
        options.update({key: Quoted(value) for key, value in options.items() if isinstance(value, str)})
    text: str = yaml.dump(settings, Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True)
    marks = {SOURCE_MARK: source, DROPPED_MARK: " ".join(scenario.origin.dropped)}
    return "".join(f"{mark}{words}\n" for mark, words in marks.items() if words) + text


def dropped_from(dump: str) -> tuple[str, ...]:
    """``Origin.dropped`` of the scenario that was dumped. One that is loaded from the dump has dropped nothing."""
    line = re.search(rf"^{DROPPED_MARK}(.*)", dump, re.MULTILINE)
    return tuple(key for key in line[1].split() if key in RETIRED) if line else ()


def is_same_dump(first: str, second: str) -> bool:
    """Whether two texts of ``dump_scenario`` have the same settings, whatever they were resolved from."""
    mark = re.compile(rf"\A(({SOURCE_MARK}|{DROPPED_MARK}).*\n)*")
    return mark.sub("", first) == mark.sub("", second)


def _source_name(path: Path, text: str) -> str:
    """A run's scenario.yaml keeps the name of what it was resolved from."""
    if path.parent == BUILTIN / "scenarios":
        return path.stem
    first_line = text.partition("\n")[0]
    name = first_line.removeprefix(SOURCE_MARK) if first_line.startswith(SOURCE_MARK) else path.name
    return "".join(filter(str.isprintable, name))[:LONGEST_QUOTE]


def builtin_names(folder: str) -> list[str]:
    """Of ``scenarios``, ``presets`` or ``radios``."""
    return sorted(path.stem for path in (BUILTIN / folder).glob("*.yaml"))


def _locate(source: str | Path, beside: Path, folder: str, place: str) -> Path:
    names, path = builtin_names(folder), _path(str(source), beside)
    if str(source) in names and not (isinstance(source, Path) and os.path.isfile(path)):
        return BUILTIN / folder / f"{source}.yaml"
    if not os.path.exists(path):
        raise InputError(
            f"{place}there is no file {str(path)!r} and no built-in scenario of that name"
            f"{nearest(str(source), names)}; built in: {', '.join(names)}"
        )
    return path


def _path(text: str, beside: Path) -> Path:
    """A path in a file is relative to that file, and may have been written on Windows."""
    path = beside / os.path.expanduser(text)
    return path if os.path.exists(path) else beside / os.path.expanduser(text.replace("\\", "/"))


def _chain(path: Path, folder: str) -> tuple[list[Layer], str]:
    """A file and its bases, the first base first, and the name of its source."""
    layers: list[Layer] = []
    seen: list[Path] = []
    size, values, name = 0, 0, ""
    while True:
        seen.append(path.resolve())
        text = read_text(path, "utf-8" if _is_own(path) else None)
        name = name or _source_name(path, text)
        document = YamlReader(text, str(path))
        size, values = size + len(text), values + document.size
        if size > MAX_BYTES or values > MAX_VALUES:
            raise InputError(
                f"{seen[0]} and its bases are too large; allowed: {MAX_BYTES // MEGABYTE} MB and {MAX_VALUES:,} values"
            )
        base = document.value.pop("base", Null("")) if isinstance(document.value, dict) else Null("")
        layers.insert(0, _file_layer(path, text, document))
        if isinstance(base, Null):
            return layers, name
        place = f"{path}, line {document.lines.get(('base',), 1)}: base: "
        if not isinstance(base, str):
            raise InputError(f"{place}allowed: one built-in name, or one file's path")
        path = _locate(base, path.parent, folder, place)
        if path.resolve() in seen:
            raise InputError(f"{place}the bases go round in a circle: {' → '.join(p.name for p in [*seen, path])}")
        if len(seen) > MAX_BASES:
            raise InputError(f"{place}the chain of bases is too long; allowed: {MAX_BASES}")


def _is_own(path: Path) -> bool:
    """Whether cav-merge wrote this file: it is built in, or the scenario in a run's folder."""
    return path.parent.parent == BUILTIN or (path.name == "scenario.yaml" and path.with_name("road.geojson").exists())


def _file_layer(path: Path, text: str, document: YamlReader) -> Layer:
    def place(key: Key) -> str:
        lines = [document.lines[key[:n]] for n in range(len(key) + 1) if key[:n] in document.lines]
        return f"{path}, line {lines[-1]}" if lines else str(path)

    if not isinstance(document.value, dict):
        raise InputError(
            f"{path} holds no settings; a scenario has lines such as 'base: ramp', "
            "and names a list of vehicles as 'vehicles: FILE.csv'"
        )
    version = str(document.value.get("version"))
    if re.fullmatch(r"\d+(\.\d+)?", version) and float(version) > FORMAT_VERSION:
        raise InputError(
            f"{place(('version',))}: version {version} is from a newer cav-merge; allowed: up to {FORMAT_VERSION}"
        )
    numbers = re.findall(r":[ \t]+[\"']?([-+\d.,]+)[\"']?[ \t]*(?:#|$)", text, re.MULTILINE)
    return _layer(document.value, Values(place, decimal_marks(numbers) == {","}), path.parent)


def _override(override: str, place: str) -> Layer:
    key, equals, text = (part.strip() for part in override.partition("="))
    if not equals or not key:
        raise InputError(f"{place}: allowed: KEY=VALUE, such as v2x.loss=0.3")
    if key == "base":
        raise InputError(f"{place}: base is allowed only in a file; give that scenario as the argument")
    value: Any = YamlReader(text, place).value if text.startswith(("[", "{", "'", '"')) else plain(text)
    for part in reversed(key.split(".", DOTS_BEFORE_NAMES.get(key.partition(".")[0], DEEPEST_KEY))):
        value = {part: value}
    layer = _layer(value, Values(lambda _: place), Path(), is_file=False)
    if layer.get("version") == FIRST_VERSION:
        raise InputError(f"{place}: allowed only in a file; to change the world too, set its keys under world_model")
    return layer


def _layer(texts: dict[str, Any], values: Values, beside: Path, is_file: bool = True) -> Layer:
    """An override states no version, so it may give any retired setting."""
    listed = texts.get("vehicles")
    in_file = isinstance(listed, str) and not isinstance(listed, Null)
    removals, retired = take_removals(texts), take_retired(texts)
    layer = values.settings(texts | {"vehicles": []} if in_file else texts)
    for *sections, entry in removals:
        reduce(dict.__getitem__, sections, layer)[entry] = None
    if in_file:
        path = _path(str(listed), beside)
        if not os.path.exists(path):
            raise values.refusal(("vehicles",), f"names the file {str(path)!r}, which does not exist")
        layer["vehicles"] = read_vehicles(path)
    for folder, section, key in (("presets", layer, ("preset",)), ("radios", layer.get("v2x", {}), ("v2x", "preset"))):
        name, names = section.get("preset"), [NO_PRESET, *builtin_names(folder)]
        if name and name not in names:
            raise values.refusal(key, f"is {name!r}{nearest(name, names)}; allowed: {', '.join(names)}")
        if name == NO_PRESET:
            section["preset"] = None
    return with_retired(layer, retired, values, version_of(layer) if is_file else FIRST_VERSION)


def _presets(layer: Layer) -> Layer:
    """The settings of the method's and the radio's presets that a layer names."""
    named = {"presets": layer.get("preset"), "radios": layer.get("v2x", {}).get("preset")}
    chains = (_chain(BUILTIN / folder / f"{name}.yaml", folder)[0] for folder, name in named.items() if name)
    return reduce(merged, (part for chain in chains for part in chain), {})


def _own_part(layer: Layer, presets: Layer) -> Layer:
    """A run's scenario.yaml lists every setting, and so would hide any preset that is chosen on top of it.

    Then it gives way wherever it only repeats what its own presets and the defaults say.
    """
    if not is_of_a_run(layer) or (former := _presets(layer)) == presets:
        return layer
    return _without_usual(layer, merged(former, presets), Scenario.model_validate(former).model_dump(mode="json"))


def _without_usual(layer: Layer, keys: Layer, usual: Layer) -> Layer:
    """A layer without those of the ``keys`` in which it has the ``usual`` value."""
    own = dict(layer)
    for name in keys.keys() & layer.keys():
        if isinstance(keys[name], dict) and isinstance(layer[name], dict):
            own[name] = _without_usual(layer[name], keys[name], usual[name])
        elif layer[name] == usual[name]:
            del own[name]
    return own
