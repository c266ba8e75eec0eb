"""Options as typed fields of a class. Modules that declare them stay light, so that --help is quick."""

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self, TypeVar, get_args

from gpuflow.errors import GpuflowError

File = str | os.PathLike[str]
Numbers = str | Sequence[float]
BOX = "X0,Y0,X1,Y1"

PathMapper = Callable[[Any, Callable[[str], str]], Any]
"""Returns an option's value with a function applied to each path in it."""


class Option(NamedTuple):
    """The declaration of one option. Its name and type are those of its field."""

    default: Any
    help: str
    name: str = ""
    type: Any = None
    """What the keyword takes. Give it only if `parse` turns that into the field's type."""
    unit: str = ""
    """Such as `metres`. In capitals, it is the default of `metavar`."""
    metavar: str = ""
    choices: Collection[str] = ()
    parse: Callable[[Any, str], Any] | None = None
    """Checks a given value and returns the field's. Its second argument is the flag, for errors."""
    repeated: bool = False
    """Whether it takes one value or several. The field is then a tuple."""
    control: str = ""
    """The label of its control, by which the window's messages name it."""
    section: str = ""
    """The section of the import panel that makes its control. It is for options that decide what is read."""
    candidates: Callable[[Mapping[str, Any]], Mapping[str, str]] | None = None
    """Returns values to pick from, each with its text, for the options that are given. It may be slow."""
    paths: PathMapper | None = None
    """Set if it names input files. No output may overwrite them, and saved views keep them relative."""
    steered: bool = False
    """Whether a steering message may set it. It must then name no file and no address."""
    saved_only: bool = False
    """Whether it is a key of saved views that has no flag and no keyword."""
    from_file: bool = True
    """Whether a saved view may set it."""

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def scalar_type(self) -> Any:
        """The type of one value on the command line or in JSON: bool, int, float, dict or str."""
        kinds = set(get_args(self.type) or [self.type]) - {type(None)}
        return next(iter(kinds)) if kinds in ({bool}, {int}, {float}, {dict}) else str

    def describe(self) -> str:
        """Returns the help text with the choices and the default."""
        defaults = self.default if isinstance(self.default, tuple) else [self.default]
        shown = (" and " if self.repeated else "x").join(
            f"{each:g}" if type(each) is float else str(each) for each in defaults
        )
        text = f"{self.help}: {', '.join(self.choices)}" if self.choices else self.help
        text += "; may be repeated" if self.repeated else ""
        return f"{text} (default {'on' if self.default is True else shown})" if self.default else text

    def checked(self, value: Any) -> Any:
        """Returns the field's value for a given one, or raises an error that names the option."""
        if self.repeated:
            is_one = isinstance(value, str | Mapping) or not isinstance(value, Iterable)
            value = (value,) if is_one else tuple(value)
        for each in value if self.repeated else [value]:
            if self.choices and each not in tuple(self.choices):
                raise GpuflowError(f"{self.flag} must be one of {', '.join(self.choices)}, not {each!r}.")
        return value if self.parse is None else self.parse(value, self.flag)


def option(default: Any, help: str, **details: Any) -> Any:
    """Declares a field of an OptionGroup. `details` are the other fields of `Option`."""
    return Option(default, help, **details)


def map_paths(value: Any, convert: Callable[[str], str]) -> Any:
    """The PathMapper of an option that names one file or several. Data in memory is left as it is."""
    if isinstance(value, list | tuple):
        return [map_paths(each, convert) for each in value]
    return convert(os.fspath(value)) if isinstance(value, str | os.PathLike) else value


class OptionGroup:
    """Options that belong together, as fields that cannot change. Groups are equal if their values are.

    It is no dataclass, because making those would nearly double the time of --help.
    """

    TITLE: ClassVar[str] = "options"
    """Its heading in --help. Groups with one title share it."""
    _options: ClassVar[dict[str, Option]] = {}

    given: Mapping[str, Any] = {}
    """The options that the user gave, as they were given."""

    def __init_subclass__(cls) -> None:
        cls._options = {name: each for base in cls.__bases__ for name, each in declared(base).items()}
        for name, kind in vars(cls).get("__annotations__", {}).items():
            if isinstance(each := vars(cls).get(name), Option):
                cls._options[name] = each._replace(name=name, type=each.type or kind)
                setattr(cls, name, each.default)

    def __init__(self, **fields: Any) -> None:
        if unknown := [name for name in fields if not hasattr(type(self), name)]:
            raise TypeError(f"{type(self).__name__} has no field {unknown[0]!r}.")
        vars(self).update(fields)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{name} cannot be set. Use replace().")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.values() == other.values()

    def __hash__(self) -> int:
        return hash(tuple(self.values().values()))

    def replace(self, **changes: Any) -> Self:
        return type(self)(**vars(self) | changes)

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """Checks those of `values` that the group declares. None stands for the default."""
        options = cls._options
        given = {name: values[name] for name in options if values.get(name) is not None}
        group = cls(given=given, **{name: options[name].checked(value) for name, value in given.items()})
        group.check()
        return group

    def check(self) -> None:
        """Refuses options that do not go together."""

    def values(self) -> dict[str, Any]:
        """Returns the present value of every option, as a saved view keeps it."""
        return {name: getattr(self, name) for name in self._options}


def declared(*groups: type[OptionGroup]) -> dict[str, Option]:
    """Returns the options of these groups by name."""
    options: dict[str, Option] = {}
    for group in groups:
        if twice := options.keys() & group._options.keys():
            raise TypeError(f"The option {min(twice)} is declared twice.")
        options |= group._options
    return options


Group = TypeVar("Group", bound=OptionGroup)


class OptionSet:
    """Options of any groups, from flags, keywords or a saved view. `options[Group]` checks and types them."""

    def __init__(self, given: Mapping[str, Any] | None = None) -> None:
        # Options are read more than once, which would use an iterator up.
        values = ((name, value) for name, value in (given or {}).items() if value is not None)
        self.given = {name: tuple(value) if isinstance(value, Iterator) else value for name, value in values}

    def __getitem__(self, group: type[Group]) -> Group:
        return group.of(self.given)

    def updated(self, **values: Any) -> "OptionSet":
        """Returns a copy with these values. None takes an option out."""
        return OptionSet(self.given | values)

    def with_defaults(self, **values: Any) -> "OptionSet":
        return OptionSet(values | self.given)
