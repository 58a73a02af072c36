"""How keywords become the fields of a struct of options, and lines of a docstring."""

import inspect
from collections.abc import Callable, Mapping
from ctypes import POINTER, Structure, byref, c_char_p, c_int32, c_int64, c_size_t, pointer, sizeof
from typing import Any, NamedTuple, TypeVar

from owlfast import _abi, _options

_Function = TypeVar("_Function", bound=Callable[..., object])


class Kind(NamedTuple):
    """A field's type in C, and what checks and converts a value for it, given the keyword to name in an error."""

    c_type: Any
    convert: Callable[[Any, str], object]


def whole(least: int = 1) -> Kind:
    return Kind(c_int32, lambda value, name: _options.whole(value, name, least))


def wide(kind: Kind) -> Kind:
    """As an int64_t, so that the field begins after the padding of an earlier header's struct."""
    return Kind(c_int64, kind.convert)


def pointer_to(target: type[Structure] | type[c_char_p]) -> Kind:
    """It takes one struct, an array of them, or None."""
    return Kind(POINTER(target), lambda value, _: pointer(value) if isinstance(value, target) else value)


NUMBER = Kind(_abi.Optional, _options.number)
TEXT = Kind(c_char_p, _options.text)
WORD = Kind(c_char_p, lambda value, name: None if value is None else _options.text(value, name))
FILE = Kind(c_char_p, _options.file)
INTS = Kind(_abi.Ints, lambda values, _: _options.ints(values))
DOUBLES = Kind(_abi.Doubles, _options.doubles)
FLAG = Kind(c_int32, _options.flag)
NOT = Kind(c_int32, lambda value, name: not _options.flag(value, name))
SWITCH = Kind(c_int32, lambda value, name: _abi.SWITCHES[_options.switch(value, name)])
CLASSES = Kind(c_int32, lambda value, name: _abi.TARGETS[_options.switch(value, name)])
THREADS = Kind(c_int32, lambda value, name: _options.whole(_options.default_threads() if value is None else value, name))


class Options:
    """One of the header's structs of options: its size, and then these fields."""

    def __init__(self, title: str, /, **kinds: Kind) -> None:
        fields = [("size", c_size_t), *((name, kind.c_type) for name, kind in kinds.items())]
        self.struct: type[Structure] = type(title, (Structure,), {"_fields_": fields})
        self.by_keyword = {name.removeprefix("no_"): (name, kind.convert) for name, kind in kinds.items()}
        self._size = sizeof(self.struct)

    def pack(self, keywords: Mapping[str, object]) -> object:
        """A pointer to a new struct. A keyword with no field is passed over, and a field with no keyword is zero, which is its default."""
        packed = self.struct(self._size)
        for keyword, value in keywords.items():
            if field := self.by_keyword.get(keyword):
                setattr(packed, field[0], field[1](value, keyword))
        return byref(packed)


def refuse_unknown(keywords: Mapping[str, object], known: Any) -> None:
    """Python leaves that to a function with `**keywords`. `known` is their TypedDict."""
    if not known.__optional_keys__.issuperset(keywords):
        raise TypeError(f"There is no keyword '{min(keywords.keys() - known.__optional_keys__)}' here.")


def documented(known: type) -> Callable[[_Function], _Function]:
    """Ends a function's docstring with the help of each keyword of this TypedDict."""

    def decorate(function: _Function) -> _Function:
        lines = "".join(f"\n    {name}: {hint.__metadata__[0]}" for name, hint in known.__annotations__.items())
        function.__doc__ = f"{inspect.cleandoc(function.__doc__ or '')}\n\nKeyword Args:{lines}"
        return function

    return decorate
