"""Rewrites the generated parts of the reference pages from the code: python docs/generate.py."""

import inspect
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from mode_detector import api
from mode_detector.cli.main import COMMANDS, program
from mode_detector.methods.registry import BUILT_IN, find_method
from mode_detector.plant.parsing.schema import Schema, types_of
from mode_detector.plant.plant_file import PLANT_SCHEMA

DOCS = Path(__file__).resolve().parent
MARK = "<!-- The rest of this page is written by docs/generate.py. -->\n"
TYPE_NAMES = {"boolean": "true or false", "string": "text", "array": "list", "object": "keys"}
BOUNDS = {"minimum": ">=", "exclusiveMinimum": ">", "maximum": "<=", "exclusiveMaximum": "<"}
SAME_AS_SIBLING = ("outputs", "simulation.reference")  # their keys are listed once, under `inputs`


def plant_reference() -> Iterator[str]:
    keys = PLANT_SCHEMA["properties"]
    sections = [name for name, rule in keys.items() if types_of(rule) == ["object"]]
    yield from ("## Keys", "", "`<mode>` stands for a name that you choose, and `[]` for each item of a list.", "")
    yield from table({name: rule for name, rule in keys.items() if name not in sections}, PLANT_SCHEMA["required"])
    for name in sections:
        yield from (f"### `{name}`", "", keys[name]["description"], "")
        yield from rows_of(children(keys[name], "", name))
    yield from ("## Options of the methods", "", "These keys go under `detector`, beside `method`.", "")
    for name in BUILT_IN:
        method = find_method(name)
        yield from (f"### `{name}`", "", f"{method.summary} See [its page](../methods/{name}.md).", "")
        yield from table(dict(method.options), [])


def table(keys: dict[str, Schema], required: list[str]) -> Iterator[str]:
    return rows_of(children({"properties": keys, "required": required}, "", ""))


def rows_of(rows: Iterator[str]) -> Iterator[str]:
    yield from ("| key | value | default | meaning |", "|---|---|---|---|", *rows, "")


def children(schema: Schema, path: str, section: str) -> Iterator[str]:
    named = {f"{path}.{name}": rule for name, rule in schema.get("properties", {}).items()}
    if isinstance(other := schema.get("additionalProperties"), dict) and not path.endswith("<parameter>"):
        named[f"{path}.<{schema['title']}>"] = other
    if "properties" in schema.get("items", {}):
        named[f"{path}[]"] = schema["items"]
    for key, rule in named.items():
        if rule["description"]:
            default = "required" if key.rpartition(".")[2] in schema.get("required", ()) else default_of(rule)
            yield f"| `{key.lstrip('.')}` | {value_of(rule)} | {default} | {cell(rule['description'])} |"
        if (section + key).lstrip(".") not in SAME_AS_SIBLING:
            yield from children(rule, key, section)


def value_of(rule: Schema) -> str:
    if "enum" in rule:
        return ", ".join(f"`{word}`" for word in rule["enum"])
    kinds = types_of(rule)
    if rule.get("format") == "numbers":
        kinds = ["numbers", *(kind for kind in kinds if kind not in ("number", "array"))]
    bounds = [f"{sign} {rule[key]:g}" for key, sign in BOUNDS.items() if key in rule]
    return ", ".join([" or ".join(TYPE_NAMES.get(kind, kind) for kind in kinds), *bounds])


def default_of(rule: Schema) -> str:
    return f"`{json.dumps(rule['default']).strip(chr(34))}`" if "default" in rule else ""


def cell(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|")


def command_reference() -> Iterator[str]:
    group = program()
    root = click.Context(group, info_name="mode-detector")
    reading = {}
    for name in COMMANDS:
        command = group.get_command(root, name)
        context = click.Context(command, parent=root, info_name=name)
        usage = " ".join(filter(None, command.collect_usage_pieces(context)))
        yield from (f"## `{name}`", "", f"    mode-detector {name} {usage}", "", cell(command.help), "")
        options = {option.name: option for option in command.params if isinstance(option, click.Option)}
        shared = {key: options.pop(key) for key in reading_options() if key in options}
        yield from option_table(list(options.values()))
        yield from ("It also takes the [options for reading](#options-for-reading).", "") if shared else ()
        reading |= shared
    yield from ("## Options for reading", "", "[Recordings](recordings.md) says when they are needed.", "")
    yield from option_table(list(reading.values()))


def reading_options() -> list[str]:
    from mode_detector.recordings.options import ReadOptions

    return list(ReadOptions.__dataclass_fields__)


def option_table(options: list[click.Option]) -> Iterator[str]:
    yield from ("| option | meaning |", "|---|---|")
    for option in options:
        value = (
            ""
            if option.is_flag
            else option.metavar or " or ".join(getattr(option.type, "choices", ())) or option.name.upper()
        )
        default = f" Default: {option.default}." if option.show_default else " Required." * option.required
        spelling = f"{', '.join(option.opts + option.secondary_opts)} {value}".strip()
        yield f"| `{spelling}` | {cell(option.help or '')}{default} |"
    yield ""


def message_reference() -> Iterator[str]:
    yield from ("## Messages", "")
    for path in [*sorted(DOCS.parent.glob("msg/*.msg")), *DOCS.parent.glob("srv/*.srv")]:
        yield from (f"### `{path.stem}`", "", "```", path.read_text().strip(), "```", "")


def python_reference() -> Iterator[str]:
    named = {name: getattr(api, name) for name in api.__all__}
    yield from ("## Functions", "")
    for name, function in named.items():
        if inspect.isfunction(function):
            yield from (f"### `{name}`", "", f"    {name}{arguments_of(function)}", "", inspect.getdoc(function), "")
    yield from ("## Classes", "")
    for name, kind in named.items():
        if inspect.isclass(kind):
            yield from (f"### `{name}`", "", inspect.getdoc(kind), "", *members_of(kind))


def arguments_of(function: Any) -> str:
    """Return the parameters with their defaults. A default that is a function is shown as `...`."""
    bare = [
        parameter.replace(annotation=parameter.empty, default=... if inspect.isfunction(default) else default)
        for parameter in inspect.signature(function).parameters.values()
        for default in [parameter.default]
        if parameter.name != "self"
    ]
    return str(inspect.Signature(bare)).replace("Ellipsis", "...")


def members_of(kind: type) -> list[str]:
    """List the methods and properties, less those whose docstring ends in "Internal."."""
    lines = []
    for name, member in inspect.getmembers(kind, lambda each: isinstance(each, property) or inspect.isfunction(each)):
        text = cell(inspect.getdoc(member) or "")
        if not name.startswith("_") and not text.endswith("Internal."):
            lines.append(f"- `{name}{arguments_of(member) if inspect.isfunction(member) else ''}`: {text}")
    return [*lines, ""] if lines else []


def pages() -> dict[Path, str]:
    """Return what each page should hold."""
    parts = {
        "plant-file.md": plant_reference(),
        "commands.md": command_reference(),
        "nodes.md": message_reference(),
        "python.md": python_reference(),
    }
    paths = {DOCS / "reference" / name: lines for name, lines in parts.items()}
    return {path: "\n".join([path.read_text().partition(MARK)[0] + MARK, *lines]) for path, lines in paths.items()}


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text)
