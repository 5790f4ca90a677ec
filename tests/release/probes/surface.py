"""Prints what the hexswarm on the path offers, as JSON. It runs on each release and today's code.

Each promise is a sentence, so a later version keeps them all if its sentences include these.
"""

import inspect
import json
import pkgutil
import typing

import click
import msgspec
from msgspec import inspect as kinds

import hexswarm
from hexswarm.cli import hexswarm as program
from hexswarm.wire import topics
from hexswarm.wire.codec import WIRE_VERSION, Message

ARRAYS = kinds.ListType, kinds.SetType, kinds.FrozenSetType, kinds.VarTupleType


def find(name, *packages):
    """From the first package that has it, since files have moved since the first release."""
    for package in packages:
        try:
            return pkgutil.resolve_name(f"{package}.{name}")
        except ModuleNotFoundError:
            continue
    raise LookupError(f"{name} is in none of {packages}")


def commands():
    context = click.Context(program)
    yield "hexswarm", program
    for name in program.list_commands(context):
        yield name, program.get_command(context, name)


def flags():
    for name, command in commands():
        yield f"{name} is a command"
        for place, flag in spellings(command):
            takes = "no value" if getattr(flag, "is_flag", False) else f"{flag.nargs} value"
            yield f"{name} {place} takes {takes}"
            yield from [f"{name} {place} is repeatable"] * flag.multiple
            yield from [f"{name} {place} is optional"] * (not flag.required)
            for choice in getattr(flag.type, "choices", ()):
                yield f"{name} {place} may be {choice}"


def spellings(command):
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    yield from ((f"argument {index}", each) for index, each in enumerate(arguments, start=1))
    for flag in command.params:
        if flag not in arguments and not flag.hidden:
            yield from ((spelling, flag) for spelling in flag.opts)


def functions():
    for name in hexswarm.__all__:
        if inspect.isfunction(function := getattr(hexswarm, name)):
            yield name, inspect.signature(function).parameters.values()


def api():
    yield from (f"{name} is public" for name in hexswarm.__all__)
    yield from (f"InputError is a {base.__name__}" for base in hexswarm.InputError.__mro__)
    for name, parameters in functions():
        for index, each in enumerate(parameters):
            if each.kind is each.VAR_KEYWORD:
                yield f"{name} takes any keyword"
                continue
            if each.kind is not each.POSITIONAL_ONLY:
                yield f"{name} takes the keyword {each.name}"
            if each.kind is not each.KEYWORD_ONLY:
                yield f"{name} takes {each.name} at position {index}"
            if each.default is not each.empty:
                yield f"{name} has {each.name}={each.default!r}"


def demands():
    """What a caller must give, by command or function."""
    for name, command in commands():
        yield name, [place for place, flag in spellings(command) if flag.required]
    for name, parameters in functions():
        fixed = (
            each for each in parameters if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
        )
        yield name, [each.name for each in fixed if each.default is each.empty]


def walk(kind, place):
    """Every type inside this one, with the way to it. A place in an array is part of that way."""
    if isinstance(kind, kinds.Metadata):
        yield from walk(kind.type, place)
        return
    if isinstance(kind, kinds.UnionType):
        for member in kind.types:
            yield from walk(member, place)
        return
    yield place, kind
    if isinstance(kind, kinds.StructType):
        tag = "" if kind.tag is None else f"<{kind.tag}>"
        for index, field in enumerate(kind.fields):
            position = f"[{index}]" if kind.array_like else ""
            yield from walk(field.type, f"{place}{tag}{position}.{field.encode_name}")
    elif isinstance(kind, ARRAYS):
        yield from walk(kind.item_type, f"{place}[]")
    elif isinstance(kind, kinds.TupleType):
        for index, item in enumerate(kind.item_types):
            yield from walk(item, f"{place}[{index} of {len(kind.item_types)}]")
    elif isinstance(kind, kinds.DictType):
        yield from walk(kind.key_type, f"{place} keys")
        yield from walk(kind.value_type, f"{place} values")


def fields(struct):
    for place, kind in walk(kinds.type_info(struct), struct.__name__):
        if isinstance(kind, kinds.EnumType):
            for member in kind.cls:
                meaning = f" for {member.name}" if isinstance(member.value, int) else ""
                yield f"{place} may be {member.value!r}{meaning}"
        elif isinstance(kind, kinds.LiteralType):
            yield from (f"{place} may be {value!r}" for value in kind.values)
        else:
            name = "ListType" if isinstance(kind, ARRAYS) else type(kind).__name__
            yield f"{place} may be {name}"


def bounds(struct):
    for place, kind in walk(kinds.type_info(struct), struct.__name__):
        if isinstance(kind, kinds.IntType | kinds.FloatType):
            least = next((end for end in (kind.ge, kind.gt) if end is not None), -float("inf"))
            most = next((end for end in (kind.le, kind.lt) if end is not None), float("inf"))
            yield place, (least, most)


def topic_names():
    for name, value in vars(topics).items():
        if inspect.isfunction(value):
            yield value(7)
        elif name.isupper():
            yield value


def main():
    formats = "hexswarm.formats", "hexswarm"
    mission, plan = find("mission:Mission", *formats), find("plan:Plan", *formats)
    summary = find("result:RunSummary", "hexswarm_sitl.judges", "hexswarm_sitl")
    faults = find("faults:", "hexswarm_sitl.scenario", "hexswarm_sitl")
    wire = [line for message in typing.get_args(Message) for line in fields(message)]
    surface = {
        "home": hexswarm.__file__,
        "flags": [*flags()],
        "faults": [*(f"{kind} is a kind" for kind in faults.Kind), *faults.ROLES],
        "api": [*api()],
        "mission": [line for line in fields(mission) if ".given" not in line],  # that is no key
        "plan": [*fields(plan)],
        "summary": [*fields(summary)],
        "wire": [f"the wire version is {WIRE_VERSION}", *wire],
        "topics": [*topic_names()],
        "sizes": {
            kind: (sizes.usual, sizes.least, sizes.most)
            for kind, sizes in getattr(faults, "SIZES", {}).items()
        },
        "demands": dict(demands()),
        "bounds": dict(bounds(mission)),
        "defaults": msgspec.to_builtins(mission()),
    }
    print(json.dumps(surface))


if __name__ == "__main__":
    main()
