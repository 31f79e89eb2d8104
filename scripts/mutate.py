"""How many small mistakes the tests notice: `python -m scripts.mutate SEED COUNT [AREA]`. Not part of CI.

Install `cosmic-ray` and `pytest-cov` first. A mistake is drawn evenly from all that cosmic-ray's operators can make
in one of the areas below, and put into a copy of the checkout. The quickest tests that reach its line then run there,
without Ardour and without ../shared. Those that are not caught are printed. Coverage is measured once, into
build/mutation; delete that after a change.

Code with a mistake in it may write or delete files anywhere. Run this in a container, or as a user who owns nothing.
"""

import ast
import os
import random
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from coverage.numbits import numbits_to_nums

ROOT = Path(__file__).resolve().parent.parent
# The source of each area, and the tests that are given a chance.
AREAS = {
    "jobs": (
        ("audio", "jobs", "files", "edit"),
        ("audio", "jobs", "files", "edit", "cli", "doctor", "ahx/test_sound.py"),
    ),
    "core": (
        (
            "adx",
            "model",
            "structs.py",
            "playback.py",
            *("export/midi.py", "export/channels.py", "sounds/smf.py"),
        ),
        (
            "adx",
            "model",
            "jsonio",
            "edit",
            "doctor",
            "cli",
            "support",
            "test_playback.py",
            "test_docs.py",
            "export/test_midi_export.py",
        ),
    ),
}
AREA = sys.argv[3] if len(sys.argv) > 3 else "jobs"
WORK = ROOT / "build/mutation" / AREA
SOURCES = [ROOT / "aodix" / name for name in AREAS[AREA][0]]
TESTS = [*(f"tests/{name}" for name in AREAS[AREA][1]), "-k", "not ardour"]
# A plugin's host is another process, which coverage does not see.
HOST_TESTS = ("tests/audio/test_host", "tests/audio/test_render.py", "tests/audio/test_plugin_habits.py")
TEST_SECONDS, HANG_SECONDS = 90 if AREA == "core" else 30, 120


class Mistake(NamedTuple):
    file: str
    line: int
    operator: str
    occurrence: int

    def text(self) -> str:
        """The whole file, with the mistake in it."""
        operator = plugins.get_operator(self.operator)()
        return mutate_code((ROOT / self.file).read_text(), operator, self.occurrence)

    def compiles(self) -> bool:
        try:
            ast.parse(self.text())
        except SyntaxError:
            return False
        return True


def all_mistakes() -> list[Mistake]:
    """In random order. One operator's many replacements for a sign count as one place."""
    operators = {name: plugins.get_operator(name) for name in plugins.operator_names()}
    places = defaultdict(list)
    for path in sorted(
        path for source in SOURCES for path in (source.rglob("*.py") if source.is_dir() else [source])
    ):
        nodes, file = list(ast_nodes(get_ast(path.read_text()))), path.relative_to(ROOT).as_posix()
        nodes_in_code = {id(node) for node in nodes if not _is_in_annotation(node)}
        for name, operator in operators.items():
            if operator.arguments():
                continue
            found = ((node, place) for node in nodes for place in operator().mutation_positions(node))
            for occurrence, (node, (start, _)) in enumerate(found):
                if id(node) in nodes_in_code:
                    places[file, start].append(Mistake(file, start[0], name, occurrence))
    return [random.choice(each) for each in random.sample(list(places.values()), len(places))]


def _is_in_annotation(node: object) -> bool:
    while parent := getattr(node, "parent", None):
        before = node.get_previous_sibling()
        is_type = parent.type in ("tfpdef", "annassign") and getattr(before, "value", "") == ":"
        if is_type or getattr(before, "value", "") == "->":
            return True
        node = parent
    return False


def copy_of_checkout(place: str) -> Path:
    ignored = shutil.ignore_patterns(".*", "build", "dist", "site")
    return shutil.copytree(ROOT, Path(place, "checkout"), ignore=ignored)


def pytest(folder: Path, *arguments: str, seconds: float | None = None) -> int:
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        "-n",
        "0",
        "-m",
        "",
        *arguments,
    ]
    environment = os.environ | {"PYTHONPATH": str(folder), "COVERAGE_FILE": str(WORK / "coverage")}
    try:
        return subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, timeout=seconds
        ).returncode
    except subprocess.TimeoutExpired:
        return 1


def _test_id(case: ElementTree.Element) -> str:
    """JUnit joins a test's folders, module and class with dots."""
    module, in_class, name = case.get("classname", "").partition(".Test")
    file = module.replace(".", "/") + ".py"
    return f"{file}::Test{name}::{case.get('name')}" if in_class else f"{file}::{case.get('name')}"


def tests_by_line() -> tuple[dict[tuple[str, int], set[str]], dict[str, float]]:
    """The tests that reach each line, and the seconds that each takes."""
    if not WORK.exists():
        WORK.mkdir(parents=True)
        with tempfile.TemporaryDirectory() as place:
            measure = ["--cov=aodix", "--cov-context=test", "--cov-report=", f"--junit-xml={WORK}/times.xml"]
            if pytest(copy_of_checkout(place), *TESTS, *measure, "-o", "junit_duration_report=call"):
                print(f"some tests fail without any mistake, and are not used; see {WORK}/times.xml")
    seconds = {
        _test_id(case): float(case.get("time", 0))
        for case in ElementTree.parse(WORK / "times.xml").iter("testcase")
        if not len(case)  # it passed
    }
    reached = defaultdict(set)
    query = "select path, context, numbits from line_bits, file, context"
    query += " where file.id = file_id and context.id = context_id"
    for path, context, lines in sqlite3.connect(WORK / "coverage").execute(query):
        if (test := context.rpartition("|")[0]) in seconds:
            for line in numbits_to_nums(lines):
                reached[path.partition("/checkout/")[2], line].add(test)
    return reached, seconds


def main(seed: int, count: int) -> None:
    random.seed(seed)
    reached, seconds = tests_by_line()

    def tests_for(mistake: Mistake) -> list[str]:
        in_file = {test for (file, _), tests in reached.items() if file == mistake.file for test in tests}
        at_line = reached.get((mistake.file, mistake.line), set())
        tests = at_line if len(at_line) > 1 else in_file  # a constant is set only once, on import
        if "/host/" in mistake.file:
            tests = tests | {test for test in seconds if test.startswith(HOST_TESTS)}
        area = "tests/" + mistake.file.split("/")[1]
        chosen, total = [], 0.0
        for test in sorted(tests, key=lambda test: (not test.startswith(area), seconds[test], test)):
            if (total := total + seconds[test]) > TEST_SECONDS:
                break
            chosen.append(test)
        return chosen

    def is_caught(mistake: Mistake) -> bool:
        with tempfile.TemporaryDirectory() as place:
            path = (folder := copy_of_checkout(place)) / mistake.file
            path.write_text(mutated := mistake.text())
            tests = tests_for(mistake)
            caught = bool(tests) and pytest(folder, "-x", *tests, seconds=HANG_SECONDS) in (1, 2, 4)
        if not caught:
            print(
                f"{mistake.file}:{mistake.line}: {mutated.splitlines()[mistake.line - 1].strip()}", flush=True
            )
        return caught

    sample = list(islice(filter(Mistake.compiles, all_mistakes()), count))
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        caught = sum(pool.map(is_caught, sample))
    print(f"{caught} of {count} caught: {caught / count:.0%}")


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
