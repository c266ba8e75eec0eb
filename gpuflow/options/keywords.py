"""Options as the keywords of a Python function."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from gpuflow.options.declaration import OptionGroup, declared

Result = TypeVar("Result")


def takes_options(*groups: type[OptionGroup]) -> Callable[[Callable[..., Result]], Callable[..., Result]]:
    """Replaces a function's `**options` with the options of `groups`, in its signature and its docstring."""
    options = {name: option for name, option in declared(*groups).items() if not option.saved_only}

    def decorate(function: Callable[..., Result]) -> Callable[..., Result]:
        signature = inspect.signature(function)
        own = {name: each for name, each in signature.parameters.items() if each.kind != each.VAR_KEYWORD}
        added = [
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=each.default, annotation=each.type
            )
            for name, each in options.items()
            if name not in own
        ]
        leading = [each for each in own.values() if each.kind != each.KEYWORD_ONLY]

        @wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Result:
            if unknown := keywords.keys() - options.keys() - own.keys():
                raise TypeError(f"{function.__name__}() got an unexpected keyword argument {min(unknown)!r}")
            return function(*arguments, **keywords)

        parameters = [*leading, *added, *list(own.values())[len(leading) :]]
        vars(checked)["__signature__"] = signature.replace(parameters=parameters)
        lines = [
            f"{name}{f' [{each.unit}]' if each.unit else ''}: {each.describe()}"
            for name, each in options.items()
        ]
        checked.__doc__ = "\n".join([inspect.getdoc(function) or "", "", *lines])
        return checked

    return decorate
