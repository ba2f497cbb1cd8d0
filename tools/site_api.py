"""A Griffe extension: the stubs say which members the API page shows, and what their types are."""

import ast
import re
from pathlib import Path

import griffe

STUBS = Path(__file__).parents[1] / "mcombo-stubs"


def declared_in(body):
    """By name, each statement that declares it. An overloaded function has several."""
    found = {}
    for node in body:
        target = getattr(node, "target", None)
        found.setdefault(getattr(node, "name", getattr(target, "id", None)), []).append(node)
    return found


def type_of(parameter, overloads):
    """All that any overload takes for it, less private aliases if there is a public type."""
    nodes = (
        node for each in overloads for node in ast.walk(each.args) if isinstance(node, ast.arg)
    )
    texts = (ast.unparse(n.annotation) for n in nodes if n.arg == parameter and n.annotation)
    types = [*dict.fromkeys(part for text in texts for part in re.split(r" \| (?![^\[]*\])", text))]
    public = [each for each in types if not each.startswith("_")]
    return " | ".join(public if {*public} - {"None"} else types) or None


def apply(subject, stubs):
    """Change a function, class or attribute of the source to what its stubs declare."""
    stub = stubs[0]
    if isinstance(stub, ast.ClassDef):
        members = declared_in(stub.body)
        for name in list(subject.members):
            if name in members:
                apply(subject.members[name], members[name])
            else:
                subject.del_member(name)
    elif subject.is_attribute:
        annotation = stub.returns if isinstance(stub, ast.FunctionDef) else stub.annotation
        subject.annotation, subject.value = ast.unparse(annotation), None
    elif isinstance(stub, ast.FunctionDef):
        public = [each for each in subject.parameters if not each.name.startswith("_")]
        subject.parameters = griffe.Parameters(*public)
        for parameter in public:
            parameter.annotation = type_of(parameter.name, stubs)
        subject.returns = ast.unparse(stub.returns) if len(stubs) == 1 else None


class AsTheStubsSay(griffe.Extension):
    def on_package(self, *, pkg, **_):
        if pkg.name == "mcombo":
            for path in STUBS.glob("*.pyi"):
                module = pkg if path.stem == "__init__" else pkg[path.stem]
                for name, stubs in declared_in(ast.parse(path.read_text()).body).items():
                    if name in module.exports and path.stem != "recipes":
                        member = module[name]
                        apply(member.final_target if member.is_alias else member, stubs)
