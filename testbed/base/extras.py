"""Packages that only an extra installs."""

from importlib import import_module
from types import ModuleType

from testbed.base.errors import InputError


def from_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """The module, or an InputError that says what to install."""
    try:
        return import_module(module)
    except ImportError:
        fix = f'run pip install ".[{extra}]" in the checkout, or add [{extra}] to the name of the wheel'
        raise InputError(f"{purpose} needs the extra {extra}: {fix}") from None
