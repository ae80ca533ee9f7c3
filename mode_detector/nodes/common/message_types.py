"""Finds a message class by its name."""

from importlib import import_module

from mode_detector.base.errors import MissingDependency


def message_class(name: str) -> type:
    """The class of the installed type `package/msg/Type` or `package/srv/Type`."""
    module, _, class_name = name.rpartition("/")
    try:
        return getattr(import_module(module.replace("/", ".")), class_name)
    except (ImportError, AttributeError, ValueError):
        package = name.partition("/")[0]
        raise MissingDependency(
            f"The type {name} is not installed. Source the workspace that holds the package {package}."
        ) from None
