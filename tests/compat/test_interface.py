"""Scripts and programs written against the release keep working."""

import json
import re
from pathlib import Path

import pytest
from programs import PRESENT, RELEASE, RELEASED, Program, changed_values, study

FORMULA = "[H^1 A]^[0,5] * ([H^2 B]^[1,8] | [!A]^[0,2])"


def test_every_command_and_flag_is_still_there(release, present):
    def flags(program, command):
        lines = re.findall(r"^ +(-.*?)(?:  |$)", program(command, "--help"), re.MULTILINE)
        return set(re.findall(r"--?[a-z][a-z-]*", " ".join(lines)))

    commands = re.findall(r"^  ([a-z]+)  ", release("--help"), re.MULTILINE)
    assert len(commands) == 11
    for command in commands:
        assert {"--help"} < flags(release, command) <= flags(present, command), command
    assert present("--version").startswith("twirl 1.")


def test_every_example_is_still_shipped(present, tmp_path):
    for path in (RELEASED / "data").glob("*.toml"):
        present("example", path.stem)
        present("example", path.stem, "-o", path.name, "--force")
        assert present("example", path.stem, "-o", "-") == (tmp_path / path.name).read_text()


@pytest.mark.parametrize("deadlines", [[], ["--deadlines=strict"]], ids=["default", "strict"])
def test_formula_and_monitor_print_the_same(release, present, deadlines):
    dot = ("formula", FORMULA, "--dot", *deadlines)
    assert present(*dot) == release(*dot)
    symbols = ([], ["A"], ["B"], ["A", "B"])
    words = [[symbols[seed * seed // 4**i % 4] for i in range(12)] for seed in range(1, 4000, 7)]
    lines = "".join(json.dumps(word) + "\n" for word in words)
    verdicts = release("monitor", FORMULA, *deadlines, stdin=lines)
    assert "null" in verdicts and len(set(verdicts.split())) > 3
    assert present("monitor", FORMULA, *deadlines, stdin=lines) == verdicts


@pytest.mark.parametrize("shields", ["latched,interval", "none,paper,paper-script"])
def test_check_gives_the_same_figures_and_exit_status(release, present, shields):
    arguments = ("check", *study("paper", f"shield.kind={shields}"), "--json", "--threads=1")
    old, new = release.attempt(*arguments), present.attempt(*arguments)
    assert new.returncode == old.returncode
    # Advice may be reworded, and each version estimates its own memory.
    own = ("reasons", "remedies", "warnings", "memory_bytes", "memory_bytes_per_run")
    assert changed_values(json.loads(old.stdout), json.loads(new.stdout), may_differ=own) == []


def test_export_writes_the_same_model(release, present, tmp_path):
    def model(program, name):
        program("export", *study("corridor"), "--configuration=1", "--threads=1", "-o", name)
        lines = (tmp_path / name).read_text().splitlines()
        return [line for line in lines if not line.startswith("//")]

    assert model(present, "new.drn") == model(release, "old.drn")


def test_the_releases_consumers_build_and_print_the_same(tmp_path):
    cmake, compiler = Program("cmake", tmp_path), Program("c++", tmp_path)
    cmake("--install", PRESENT.parent, "--prefix", "prefix")
    consumer = RELEASED / "docs/examples/consumer"
    cmake("-GNinja", "-S", consumer, "-B", "made", f"-DCMAKE_PREFIX_PATH={tmp_path}/prefix")
    cmake("--build", "made")

    def build(source, name, headers, libraries):
        linking = (f"-L{libraries}", f"-Wl,-rpath,{libraries},--enable-new-dtags", "-ltwirl")
        compiler("-std=c++20", f"-I{headers}", source, "-o", name, *linking)
        return Program(tmp_path / name, tmp_path)

    released = (RELEASED / "engine/api/include", RELEASE.parent / "engine/api")
    old = build(consumer / "main.cpp", "old-consumer", *released)
    new = Program(tmp_path / "made/consumer", tmp_path)
    assert new() == old()

    (library,) = (tmp_path / "prefix").rglob("libtwirl.so")
    source = Path(__file__).with_name("every_call.cpp")
    paper = RELEASED / "data/paper.toml"
    expected = json.loads(build(source, "old", *released)(paper))
    rebuilt = build(source, "new", tmp_path / "prefix/include", library.parent)
    assert changed_values(expected, json.loads(rebuilt(paper))) == []

    # A library that keeps the release's file name is loaded by programs that were never rebuilt.
    if library.with_name("libtwirl.so.1").exists():
        shown = Program("env", tmp_path)(f"LD_LIBRARY_PATH={library.parent}", "./old", paper)
        assert changed_values(expected, json.loads(shown)) == []
