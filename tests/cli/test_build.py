"""The build's own tools: batches of sources, the order of folders, and missing packages."""

import os
import re
import shutil
import subprocess

import pytest
from conftest import ROOT


def attempt(folder, *command, env=None):
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)


def test_only_files_that_define_the_same_name_are_kept_in_different_batches(tmp_path):
    definitions = [
        "int twice(int x) { return 2 * x; }",
        "[[nodiscard]] const char* label() {\n  return nullptr;\n}",
        "struct alignas(16) Row {};",
        "enum class Side : char { left };",
        "constexpr int kSizes[] = {1, 2};",
        "constexpr int kOnly{unique} = 1, kSecond = 2;",
        "std::mutex guard;",
        "std::function<void(int)> maker() { return {}; }",
        "template <typename T>\nT same(T x) {\n  return x;\n}",
        "using Bytes = std::vector<char>;",
    ]
    shared = "using std::vector;\nstruct Declared;\nTEST(Suite, Name{unique}) {}\n"
    shared += "class Kind{unique} : public Base {};\n"
    project = [
        "cmake_minimum_required(VERSION 3.22)",
        "project(batches CXX)",
        f'include("{ROOT}/engine/batches.cmake")',
    ]
    for number, definition in enumerate(definitions):
        for name in "abc":
            text = shared + ("int other() { return 0; }" if name == "c" else definition)
            source = "namespace {\n" + text.replace("{unique}", name) + "\n}  // namespace\n"
            (tmp_path / f"{name}{number}.cpp").write_text(source)
        project.append(f"add_library(t{number} a{number}.cpp b{number}.cpp c{number}.cpp)")
        project.append(f"twirl_compile_in_batches(t{number} 24)")
    (tmp_path / "CMakeLists.txt").write_text("\n".join(project))
    done = attempt(tmp_path, "cmake", "-GNinja", "-B", "made")
    assert done.returncode == 0, done.stderr

    for number, definition in enumerate(definitions):
        files = sorted((tmp_path / f"made/CMakeFiles/t{number}.dir/Unity").glob("*.cxx"))
        batches = [re.findall(r"/([abc])\d+\.cpp", file.read_text()) for file in files]
        assert batches == [["a", "c"], ["b"]], definition


@pytest.mark.parametrize(
    ("source", "header", "allowed"),
    [
        ("engine/learn/agents/a.cpp", "engine/shield/shield.h", True),
        ("engine/learn/a.cpp", "engine/learn/b.h", True),
        ("engine/base/a.h", "kernels/b.h", True),
        ("engine/shield/kinds/a.cpp", "engine/learn/b.h", False),
        ("kernels/a.cpp", "engine/base/b.h", False),
        ("engine/cli/a.cpp", "tests/support/b.h", False),
        ("engine/unlisted/a.cpp", "engine/base/b.h", False),
    ],
)
def test_an_include_that_runs_upwards_is_refused(tmp_path, source, header, allowed):
    for folder in ("engine", "kernels", os.path.dirname(source)):
        (tmp_path / folder).mkdir(parents=True, exist_ok=True)
    (tmp_path / source).write_text(f'#include <vector>\n#include "{header}"\n')
    done = attempt(tmp_path, ROOT / ".ci/layers", tmp_path)
    assert done.returncode == (0 if allowed else 1)
    assert (f"{source}:2:" in done.stderr) != allowed


@pytest.mark.parametrize(
    ("groups", "sudo_status", "tried", "status"),
    [("users", 1, False, 1), ("users sudo", 1, True, 1), ("users sudo", 0, True, 0)],
)
def test_without_root_the_conda_route_is_named(tmp_path, groups, sudo_status, tried, status):
    stand_ins = {
        "id": f'[ "$1" = -u ] && echo 1000 || echo {groups}',
        "sudo": f'echo "$@" >> {tmp_path}/asked; exit {sudo_status}',
        "dpkg-query": "exit 1",
        "apt-get": "exit 1",
    }
    for name, script in stand_ins.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    for name in ("bash", "dirname", "grep"):
        (tmp_path / name).symlink_to(shutil.which(name))
    done = attempt(tmp_path, ROOT / ".ci/need", "build", env={"PATH": str(tmp_path)})
    assert done.returncode == status
    assert ("apt-get" in (tmp_path / "asked").read_text()) == tried
    assert ("conda env create -f environment.yml" in done.stderr) == (status != 0)
