"""twirl formula and twirl monitor."""

import json
import resource
import select
import subprocess

import pytest
from conftest import PROGRAM

PAPER = (
    r"$[H^1 P]^{[0,20]} . ([H^1 D_1]^{[0,20]} \; \vee \; [H^1 D_2]^{[0,20]})"
    r" . [H^1 Base]^{[0,20]}$"
)


def verdicts(twirl, formula, words, *options):
    lines = "".join(json.dumps(word) + "\n" for word in words)
    done = twirl("monitor", formula, *options, stdin=lines)
    return [json.loads(line) for line in done.stdout.splitlines()]


def edges(output):
    return [" ".join(line.split()) for line in output.split("\n\n")[1].splitlines()]


def test_formula_gives_the_papers_time_bound_and_explains_relaxed_deadlines(twirl):
    output = twirl("formula", PAPER).stdout
    assert "time bound: 62\n" in output
    assert "states: 9\n" in output
    assert "a task that misses its deadline still counts" in output


def test_formula_lists_edges_with_their_conditions(twirl):
    output = twirl("formula", "[A & !B]^[0,1]", "--deadlines", "Strict").stdout
    assert "accepting: 2\nrejecting: 3\n" in output
    assert edges(output) == [
        "0 -> 1 !A | B",
        "0 -> 2 A & !B",
        "1 -> 2 A & !B",
        "1 -> 3 !A | B",
        "2 -> 2 true",
        "3 -> 3 true",
    ]


def test_formula_says_when_nothing_can_satisfy_it(twirl):
    output = twirl("formula", "[H^3 A]^[0,2]", "--deadlines", "strict").stdout
    assert "no word satisfies" in output


def test_dot_keeps_names_as_text(twirl):
    output = twirl("formula", r'"a\"]; &lt;\\N"', "--dot").stdout
    assert output.startswith("digraph automaton {\n") and output.endswith("}\n")
    assert r'0 -> 2 [label="\"a\\\"]; &amp;lt;\\\\N\""];' in output
    assert "2 [shape=doublecircle];" in output


def test_many_propositions_are_no_obstacle(twirl):
    names = [f"p{i}" for i in range(500)]
    tour = " * ".join(f"[{name}]^[0,3]" for name in names)
    assert "states: 501\n" in twirl("formula", tour).stdout
    anywhere = " | ".join(names)
    assert f"0 -> 1 {anywhere}" in edges(twirl("formula", f"[{anywhere}]^[0,3]").stdout)
    in_any_order = " & ".join(f"[{name}]^[0,999]" for name in names)
    word = [[name] for name in reversed(names)]
    assert verdicts(twirl, in_any_order, [word, word[1:]]) == [499, None]


@pytest.mark.parametrize(
    ("formula", "limit"),
    [
        ("[A * H^40 true * B]^[0,200]", "1000000 states"),
        ("&".join(f"[p{i}]^[0,9]" for i in range(40)), "units of work"),
        ("|".join(f"p{i}" for i in range(2001)), "2000 propositions"),
    ],
    ids=["states", "work", "propositions"],
)
def test_a_huge_automaton_is_refused_by_name_within_4_gib(formula, limit):
    def cap_memory():
        resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))

    # A sanitized program reserves terabytes of addresses, and cannot start under the cap.
    starts = subprocess.run([PROGRAM, "--version"], capture_output=True, preexec_fn=cap_memory)
    done = subprocess.run(
        [PROGRAM, "formula", formula],
        capture_output=True,
        text=True,
        preexec_fn=cap_memory if starts.returncode == 0 else None,
    )
    assert done.returncode == 2
    assert "past the limit of" in done.stderr and limit in done.stderr
    assert "time bound:" in done.stdout


@pytest.mark.parametrize("command", ["formula", "monitor"])
def test_bad_arguments_exit_with_2(twirl, command):
    assert "column 9" in twirl(command, "H^1 é ∧ )", status=2, stdin="").stderr
    done = twirl(command, "A", "--deadlines", "soft", status=2, stdin="")
    assert "'strict' or 'relaxed'" in done.stderr


def test_monitor_relaxes_deadlines_unless_told_otherwise(twirl):
    words = [[[], [], ["A"]], [["A"]], []]
    assert verdicts(twirl, "[A]^[0,1]", words) == [2, 0, None]
    assert verdicts(twirl, "[A]^[0,1]", words, "--deadlines", "strict") == [None, 0, None]


def word_of(text):
    return [[] if name == "-" else [name] for name in text.split()]


@pytest.mark.parametrize(
    ("formula", "word", "tau"),
    [
        ("[H^1 A]^[0,4]", "- - - - - A A", 2),
        ("[H^1 A]^[2,4]", "A A A A", -1),
        ("[H^1 A]^[0,2] * [H^1 B]^[0,3]", "- - - A A B B", 2),
        ("[H^1 A]^[0,2] * [H^1 B]^[0,3]", "A A - -", None),
        ("[H^1 A]^[0,2] | [H^1 B]^[0,5]", "- - A A", 1),
        ("[A * [B]^[0,1]]^[0,6]", "- A - - - B", 2),
        ("A | [B]^[0,3]", "A", float("-inf")),
        ("([H^1 A]^[0,0] | [B]^[0,3]) * C", "A A - B C", 0),  # and rejected with more slack
    ],
)
def test_monitor_gives_the_relaxation(twirl, formula, word, tau):
    assert verdicts(twirl, formula, [word_of(word)], "--relaxation") == [tau]


def test_monitor_takes_avoidance_and_slack(twirl):
    words = [word_of(text) for text in ("- A X", "X A", "- - A", "- - - A")]
    options = ("--avoid", "X", "--slack", "1")
    assert verdicts(twirl, "[A]^[0,1]", words, *options) == [1, None, 2, None]
    assert verdicts(twirl, "[A]^[0,2]", words, "--slack", "-1") == [1, 1, None, None]
    done = twirl("monitor", "A", "--slack", "1", "--deadlines", "relaxed", status=2, stdin="")
    assert "needs strict deadlines" in done.stderr


def test_formula_warns_of_a_part_that_asks_little(twirl):
    assert 'task.avoid = "Haz"' in twirl("formula", "[D]^[0,30] & [!Haz]^[0,30]").stderr
    done = twirl("formula", "[D]^[0,30]", "--avoid", "Haz")
    assert done.stderr == "" and "avoid: Haz\n" in done.stdout
    assert {edge.split(maxsplit=3)[3] for edge in edges(done.stdout)} == {
        "!D & !Haz",
        "D & !Haz",
        "Haz",
        "true",
    }


def test_monitor_matches_subscripts_and_ignores_other_names(twirl):
    word = [["P", "dark"], ["P", "P"], ["D1"], ["D_1"], ["Base"], ["Base"]]
    assert verdicts(twirl, PAPER, [word]) == [5]
    assert verdicts(twirl, "D1 & !D_1", [[["D1"]], [["D_1"]]]) == [0, None]


def test_monitor_takes_a_byte_order_mark_crlf_and_blank_lines(twirl):
    lines = '\ufeff[["A"]]\r\n\r\n  \n[ [], ["A"] ]'
    assert twirl("monitor", "[A]^[0,5]", stdin=lines).stdout == "0\n1\n"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('[["A"]', "not JSON at column 7"),
        ("[['A']]", "not JSON at column 3"),
        ('[["A"]] x', "not JSON at column 9"),
        ('["A"]', "symbol 0 is not an array of names"),
        ('[["A"],[1]]', "symbol 1 is not an array of names"),
        ("[[],[[]]]", "symbol 1 is not an array of names"),
        ("[[],[],{}]", "symbol 2 is not an array of names"),
        ('{"word":[]}', "a word is a JSON array"),
        ("null", "a word is a JSON array"),
        ("[[1e999]]", "a word is a JSON array"),
        ("[\0]\0", "a zero byte"),
    ],
)
def test_monitor_names_a_bad_line_and_keeps_earlier_answers(twirl, line, cause):
    done = twirl("monitor", "A", stdin=f'[["A"]]\n\n{line}\n[]\n', status=2)
    assert done.stdout == "0\n"
    assert f"standard input, line 3: {cause}" in done.stderr


def test_monitor_answers_each_line_before_the_next_is_sent():
    command = [PROGRAM, "monitor", "A"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as monitor:
        for line, answer in [(b'[["A"]]\n', b"0\n"), (b"[[]]\n", b"null\n")]:
            monitor.stdin.write(line)
            monitor.stdin.flush()
            assert select.select([monitor.stdout], [], [], 60)[0]
            assert monitor.stdout.readline() == answer
    assert monitor.returncode == 0


@pytest.mark.parametrize("deadlines", ["strict", "relaxed"])
def test_monitor_reproduces_the_disputed_samples(twirl, samples, deadlines):
    lines = (samples / "twtl" / "disputed.jsonl").read_text().splitlines()
    assert lines
    for sample in map(json.loads, lines):
        words = [entry["word"] for entry in sample["words"]]
        formula = sample.get("original", sample["formula"])
        expected = [entry[deadlines] for entry in sample["words"]]
        assert verdicts(twirl, formula, words, "--deadlines", deadlines) == expected, formula
