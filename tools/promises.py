"""What users may rely on, a line each. `python -m tools.promises` adds today's to tests/promises.txt."""

import inspect
from collections.abc import Iterator
from pathlib import Path

import typer

import mbsa
import mbsa.modelling
from mbsa.cli.app import create_app
from mbsa.formats.xmi.definitions import own_profiles, shipped, shipped_stereotype
from tools.generate import all_rules

RECORD = Path(__file__).resolve().parent.parent / "tests" / "promises.txt"


def _python() -> Iterator[str]:
    for module in (mbsa, mbsa.modelling):
        for name in module.__all__:
            thing = getattr(module, name)
            members = (
                [(f".{key}", value) for key, value in vars(thing).items() if key[0] != "_"]
                if inspect.isclass(thing)
                else []
            )
            for suffix, member in [("", thing), *members]:
                yield f"python {module.__name__}.{name}{suffix}"
                if inspect.isfunction(member) or member in (mbsa.Settings, mbsa.MissionMonitor):
                    arguments = [each for each in inspect.signature(member).parameters if each != "self"]
                    yield from (f"python {module.__name__}.{name}{suffix}({each})" for each in arguments)


def _commands() -> Iterator[str]:
    for name, command in typer.main.get_command(create_app()).commands.items():
        yield from (
            f"command {name} {flag}" for each in command.params for flag in each.opts if flag[0] == "-"
        )


def _profiles() -> Iterator[str]:
    for profile in own_profiles():
        document = shipped(profile)
        for node in (document.models[0], *document.by_metaclass["EPackage"]):
            yield f"profile {profile} #{node.get(f'{document.xmi}id')} {node.get('nsURI', '')}".strip()
        for node in document.by_metaclass["Stereotype"]:
            stereotype = shipped_stereotype(profile, node.get("name"))
            name = f"profile {profile} {stereotype.name}"
            yield from (f"{name} on {base}" for base in stereotype.bases)
            for key, tag in stereotype.tags.items():
                yield f"{name}.{key}: {tag.type}{'[*]' * tag.many} = {tag.default}".removesuffix(" = ")
                yield from (f"{name}.{key} may be {literal}" for literal in tag.literals)


def promises() -> set[str]:
    rules = {f"rule {rule.code}" for found in all_rules().values() for rule in found}
    return {*_python(), *_commands(), *_profiles(), *rules}


if __name__ == "__main__":
    known = set(RECORD.read_text(encoding="utf-8").splitlines()) if RECORD.exists() else set()
    RECORD.write_text("".join(f"{line}\n" for line in sorted(known | promises())), encoding="utf-8")
