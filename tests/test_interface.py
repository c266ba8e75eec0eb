"""What users may rely on for good is written down in interface.txt. Add to it; never change or remove."""

import inspect
import math
import re
from pathlib import Path

import gpuflow
from gpuflow.cli.main import COMMANDS, parser_of
from gpuflow.datasets.partitioned.dataset import Scan
from gpuflow.features.lenses.placement import FoundLens
from gpuflow.features.traffic.states import Traffic
from gpuflow.model.column import Column
from gpuflow.model.report import Report

RESULTS = {kind.__name__: kind for kind in (Column, FoundLens, Report, Scan, Traffic)}
"""Classes that users get back, but never need to name."""


def pinned(section):
    """Its entries, and then those added since. An indented line goes on with the one before."""
    text = re.sub(r"(?m)^#.*\n", "", Path(__file__).with_name("interface.txt").read_text("utf-8"))
    body = "\n".join(part.partition("\n[")[0].strip() for part in text.split(f"[{section}]\n")[1:])
    return re.sub(r"\n +", " ", body).splitlines()


def joined_by_name(section):
    """The words after each name. A later entry adds to the earlier one."""
    entries = {}
    for name, _, words in (line.partition(":") for line in pinned(section)):
        entries[name] = entries.get(name, "") + words
    return entries


def extends(found, promised):
    """Whether a call that fits the signature `promised` fits `found`."""
    (positional, keywords), (wanted, wanted_keywords) = parameters_of(found), parameters_of(promised)
    return positional[: len(wanted)] == wanted and wanted_keywords.items() <= keywords.items()


def signature_of(function):
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return str(inspect.Signature([each for each in bare if each.name != "self"]))


def flag_text(action):
    """`--flag=` takes a value, `!` marks what is required, and `...` what may be repeated."""
    if not action.option_strings:
        return {"+": "{}...", "*": "[{}...]", "?": "[{}]"}.get(action.nargs, "{}").format(action.metavar)
    marks = {"=": action.nargs != 0, "!": action.required, "...": "Append" in type(action).__name__}
    return "/".join(action.option_strings) + "".join(mark for mark, holds in marks.items() if holds)


def flags_of(command):
    return {flag_text(action) for action in parser_of(command)._actions if action.dest != "help"}


def parameters_of(signature):
    """Returns the positional parameters of a signature's text in order, and the keywords in any order."""
    namespace = {"inf": math.inf}
    exec(f"def function{signature}: ...", namespace)
    found = inspect.signature(namespace["function"]).parameters.values()
    positional = [str(each) for each in found if each.kind == each.POSITIONAL_OR_KEYWORD]
    return positional, {each.name: each.default for each in found if each.kind == each.KEYWORD_ONLY}


def test_the_exported_names_and_signatures():
    promised = dict(re.match(r"(?:class )?(\w+)(.*)", line).groups() for line in pinned("exports"))
    assert sorted(gpuflow.__all__) == sorted(promised)
    # The keywords that a promised `**` stands for are now spelled out.
    spelled_out = {
        "**of_methods": set(" ".join(pinned("plot")).split()),
        "**reading": set(parameters_of(promised["read"])[1]),
    }
    for name, signature in promised.items():
        value = getattr(gpuflow, name)
        if not signature:
            assert inspect.isclass(value), name
            continue
        (positional, keywords), found = parameters_of(signature), parameters_of(signature_of(value))
        more = next((names for marker, names in spelled_out.items() if marker in signature), set())
        for added in re.findall(rf"(?m)^{name}(\(.*)", "\n".join(pinned("keywords"))):
            keywords |= parameters_of(added)[1]
        assert found[0] == positional and found[1].keys() == keywords.keys() | more, name
        assert {keyword: found[1][keyword] for keyword in keywords} == keywords, name


def test_the_promised_members_of_each_class():
    for line in pinned("members"):
        owner, _, members = line.partition(": ")
        kind = RESULTS.get(owner) or getattr(gpuflow, owner)
        for name, signature in re.findall(r"(\w+)(\(.*?\))?", members):
            assert hasattr(kind, name) or name in inspect.get_annotations(kind), f"{owner}.{name}"
            if signature:
                assert extends(signature_of(getattr(kind, name)), signature), f"{owner}.{name}"


def test_the_flags_of_every_command():
    groups, commands = joined_by_name("groups"), joined_by_name("commands")
    assert commands.keys() == COMMANDS.keys()
    for command, words in commands.items():
        promised = {flag for word in words.split() for flag in groups.get(word, word).split()}
        assert flags_of(command) == promised, command
