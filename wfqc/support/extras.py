"""Imports that an optional extra provides."""

import importlib
from types import ModuleType

from wfqc.support.errors import InputError


def require_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs {module.split('.')[0]}: pip install 'wfqc[{extra}]' "
            f"(in a checkout: pip install '.[{extra}]')"
        ) from error
