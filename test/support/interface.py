"""Lists the public interface, a line per name."""

import dataclasses
import functools
import inspect
from pathlib import Path

import click

from mode_detector import api
from mode_detector.base.resources import resource_path
from mode_detector.cli.main import COMMANDS, program
from mode_detector.methods import plugin
from mode_detector.methods.registry import BUILT_IN, find_method
from mode_detector.plant.plant_file import PLANT_SCHEMA

FORMATS = Path(__file__).resolve().parents[1] / "formats"


def interface():
    return {*_python(api), *_python(plugin), *_commands(), *_keys(PLANT_SCHEMA, "key "), *_options(), *_messages()}


def _python(module):
    for name in module.__all__:
        item, path = getattr(module, name), f"python {module.__name__.rpartition('.')[2]}.{name}"
        yield path
        if inspect.isfunction(item):
            yield from _parameters(item, path)
        elif inspect.isclass(item) and not issubclass(item, BaseException | int):
            yield from _members(item, path)


def _members(kind, path):
    if dataclasses.is_dataclass(kind):
        yield from (f"{path}.{field.name}" for field in dataclasses.fields(kind) if not field.metadata.get("internal"))
    for name, member in inspect.getmembers(kind):
        callable_or_property = callable(member) or isinstance(member, property | functools.cached_property)
        if callable_or_property and not name.startswith("_") and "Internal." not in (inspect.getdoc(member) or ""):
            yield f"{path}.{name}"
            if inspect.isfunction(member):
                yield from _parameters(member, f"{path}.{name}")


def _parameters(function, path):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name != "self":
            place = position if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else "keyword"
            yield f"{path}({place}: {parameter.name})"


def _commands():
    group = program()
    for name in COMMANDS:
        yield f"command {name}"
        for option in group.get_command(click.Context(group), name).params:
            yield from (f"command {name} {flag}" for flag in option.opts + option.secondary_opts if flag[0] == "-")


def _keys(schema, path):
    yield from (f"{path.rstrip('.')} = {word}" for word in schema.get("enum", ()))
    for name, rule in schema.get("properties", {}).items():
        yield path + name
        yield from _keys(rule, f"{path}{name}.")
    for inner in (schema.get("additionalProperties"), schema.get("items")):
        if isinstance(inner, dict):
            yield from _keys(inner, f"{path}*.")


def _options():
    for name in BUILT_IN:
        yield f"method {name}"
        yield from _keys({"properties": find_method(name).options}, f"method {name} ")


def _messages():
    folder = resource_path("msg")
    for file in [*folder.glob("*.msg"), *FORMATS.parents[1].glob("srv/*.srv")]:
        lines = [" ".join(line.partition("#")[0].split()) for line in file.read_text().splitlines()]
        yield from (f"message {file.stem} {line}" for line in lines if "=" in line)
        fields = [line for line in lines if line and "=" not in line]
        yield from (f"message {file.stem} {position}: {field}" for position, field in enumerate(fields))
