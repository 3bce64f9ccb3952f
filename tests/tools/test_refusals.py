"""Bad input ends with exit status 2 and a message that names the cause, before anything is written."""

import ctypes
import resource
import sys
from pathlib import Path

import pytest

BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


def cars(*names):
    return "vehicles:\n" + "".join(
        f"- {{id: '{n}', route: main, s: {20 * i}, speed: 9}}\n" for i, n in enumerate(names)
    )


FILES = {
    "misspelt": ("v2x:\n  los: 0.3", "line 3: v2x.los is an unknown key (did you mean loss?)"),
    "misplaced": ("latency: 0.3", "did you mean latency under v2x?"),
    "twice": ("seed: 1\nseed: 2", "line 3: seed is given twice, first on line 2"),
    "nan": ("duration: .nan", "duration is '.nan'"),
    "overflow": ("duration: 1e999", "duration is inf"),
    "range": ("v2x: {loss: 1.5}", "v2x.loss is 1.5; allowed: a number from 0 to 1"),
    "horizon": ("mpc: {horizon: 1000000}", "mpc.horizon"),
    "duration": ("duration: 1e9", "to 86400"),
    "fraction": ("seed: 1.5", "a whole number"),
    "newer": ("version: 4\nwings: 2", "version 4 is from a newer cav-merge"),
    "thousands": ("traffic:\n  main: 2,400", "ambiguous; write 2.4 or 2400"),
    "split_number": ("v2x: {loss: 0,3}", "decimal comma"),
    "syntax": ("v2x: {loss: 1", "not valid YAML"),
    "two_documents": ("---\nseed: 1", "a second document"),
    "python_tag": ("seed: !!python/name:math.pi ''", "the tag"),
    "nesting": ("seed: " + "[" * 30 + "]" * 30, "nesting is too deep"),
    "endless_nesting": ("seed: " + "[" * 100_000, "nesting"),
    "aliases": (BOMB, "aliases stand for too many values"),
    "own_alias": ("events: &a [*a]", "nesting is too deep"),
    "size": ("#" * 8_000_001, "too large"),
    "values": ("events: [" + "0," * 500_001 + "]", "too many values"),
    "fleet": (cars(*range(501)), "has 501 entries"),
    "preset": ("preset: papers", "did you mean paper?"),
    "radio": ("v2x: {preset: ../presets/paper}", "allowed: default, cv2x"),
    "planner": ("planner: {method: x}", "planner.method: 'x' is unknown; allowed: pairwise"),
    "order": ("planner: {order: x}", "planner.order"),
    "solver": ("mpc: {solver: x}", "mpc.solver"),
    "term": ("mpc: {terms: [x]}", "mpc.terms"),
    "channel": ("v2x: {channel: x}", "v2x.channel"),
    "reversed": ("start: {speed: [9, 3]}", "start.speed"),
    "truck": ("flow: {truck_size: [12, 9]}", "flow.truck_size[1] is 9; allowed: a number from 0.05 to 5"),
    "thousands_in_a_list": ("start:\n  stretch:\n  - 0\n  - 1,500", "start.stretch[1] is 1,500, which is ambiguous"),
    "misspelt_and_so_missing": ("events: [{tme: 1}]", "events[0].tme is an unknown key (did you mean time?)"),
    "no_list": ("vehicles: gone.csv", "'gone.csv', which does not exist"),
    "no_speed": ("vehicles: [{id: a, route: main, s: 5}]", "vehicles[0].speed is missing"),
    "overlap": (cars("a", "b").replace("s: 20", "s: 1"), "overlap"),
    "one_ros_name": (cars("7", "v7"), "share the ROS name /v7"),
    "formula": (cars("=1+1"), "spreadsheet"),
}
LISTS = {
    "no_header": ("a,main,5,5", "has no header"),
    "misspelt": ("id,route,s,sped\na,main,5,5", "did you mean speed?"),
    "twice": ("id,route,s,speed,S\na,main,5,5,5", "the column s is given twice"),
    "unit": ("id,route,s,speed (km/h)\na,main,5,50", "is in km/h; allowed: m/s"),
    "bare_decimal_comma": ("id,route,s,speed\na,main,62,5,15", "line 2: the value '15'"),
    "bare_decimal_comma_short": ("id,route,s,speed,length,width\na,main,62,5,15", "ambiguous"),
    "thousands": ("id\troute\ts\tspeed\na\tmain\t1,250\t5", "ambiguous"),
    "mixed_marks": ("id;route;s;speed\na;main;1.250;5,5", "ambiguous"),
    "nan": ("id,route,s,speed\n\na,main,5,NaN", "line 3: vehicles[0].speed is 'NaN'"),
    "open_quote": ('id,route,s,speed\n"a,main,5,5\nb,main,25,5', "quotation mark"),
    "fleet": ("id,route,s,speed\n" + "a,main,5,5\n" * 501, "too many vehicles"),
    "lines": ("id,route,s,speed" + "\n" * 100_001, "too many lines"),
    "workbook": ("PK\3\4\0\0 and more of a zip file", "is not text"),
}


def assert_refused(result, *words):
    assert result.exit_code == 2
    assert all(word in result.output for word in words), result.output
    assert not Path("runs").exists()


@pytest.mark.parametrize("case", FILES)
def test_a_bad_scenario(case, invoke):
    Path("s.yaml").write_text(f"base: ramp\n{FILES[case][0]}")
    assert_refused(invoke("sim", "s.yaml"), "s.yaml", FILES[case][1])


@pytest.mark.parametrize("case", LISTS)
def test_a_bad_list(case, invoke):
    Path("v.csv").write_text(LISTS[case][0])
    assert_refused(invoke("sim", "ramp", "--set", "vehicles=v.csv"), "v.csv", LISTS[case][1])


@pytest.mark.parametrize(("name", "encoding"), [("Машина", "cp1251"), ("Γιώργος", "cp1253"), ("トラック", "cp932")])
def test_a_list_in_another_code_page(name, encoding, invoke):
    Path("v.csv").write_text(f"id,route,s,speed\n{name},main,5,5", encoding)
    assert_refused(invoke("sim", "ramp", "--set", "vehicles=v.csv"), "save it as UTF-8")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["sim", "rmp"], "did you mean ramp?"),
        (["sim", "."], "cannot be read"),
        (["sim", "ramp", "--set", "v2x.loss"], "KEY=VALUE"),
        (["sim", "ramp", "--set", "v2x=1"], "a mapping"),
        (["sim", "ramp", "--seed", "-1"], "--seed -1"),
        (["sim", "ramp", "--set", "version=1"], "allowed only in a file"),
        (["report", "."], "summary.json"),
        (["sweep", "ramp", "--seeds", "5-1"], "rising ranges"),
        (["sweep", "ramp", "--seeds", "0-99999999999"], "too many"),
        (["sweep", "ramp", "--seeds", "0", "--vary", "v2x.loss=0,2"], "v2x.loss is 2"),
        (["sweep", "ramp", "--seeds", "0", "--vary", "v2x.loss"], "KEY=A,B"),
    ],
)
def test_a_bad_command_line(words, cause, invoke):
    assert_refused(invoke(*words), cause)


def test_bases_in_a_circle(invoke):
    Path("a.yaml").write_text("base: b.yaml")
    Path("b.yaml").write_text("base: a.yaml")
    assert_refused(invoke("sim", "a.yaml"), "a.yaml → b.yaml → a.yaml")


@pytest.mark.parametrize("command", [["sim", "ramp"], ["sweep", "ramp", "--seeds", "0"]])
def test_other_data_is_never_overwritten(command, invoke):
    Path("out").mkdir()
    Path("out/trace.csv").write_text("mine")
    assert_refused(invoke(*command, "--out", "out"), "holds other data")
    assert [(path.name, path.read_text()) for path in Path("out").iterdir()] == [("trace.csv", "mine")]
    assert_refused(invoke(*command, "--out", "out/trace.csv/below"), "out/trace.csv")


def test_only_the_same_run_replaces_a_run(invoke, pair):
    command = ["sim", "ramp", *pair, "--set", "duration=0.2", "--out", "out"]
    assert [invoke(*command).exit_code for _ in range(2)] == [0, 0]
    assert_refused(invoke(*command, "--seed", "1"), "holds other data")
    Path("out/bag").mkdir()
    assert_refused(invoke(*command), "holds other data")


@pytest.mark.skipif(sys.platform != "linux", reason="takes a privilege from root by prctl")
@pytest.mark.parametrize("command", [["sim", "ramp"], ["sweep", "ramp", "--seeds", "0"], ["bench"]])
@pytest.mark.parametrize("out", [[], ["--out", "."]])
def test_a_read_only_folder(command, out, spawn):
    def heed_permissions():
        ctypes.CDLL(None).prctl(24, 1)  # PR_CAPBSET_DROP, CAP_DAC_OVERRIDE

    Path("locked").mkdir(0o555)
    process = spawn(*command, *out, cwd="locked", preexec_fn=heed_permissions)
    output = process.communicate(timeout=120)[0]
    assert process.returncode == 2 and "Permission denied" in output and output.count("\n") == 1, output


def test_a_disk_that_fills_leaves_a_readable_trace(spawn, pair):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))

    process = spawn("sim", "ramp", *pair, "--out", "out", preexec_fn=limit, env={"PYTHONDONTWRITEBYTECODE": "1"})
    output = process.communicate(timeout=120)[0]
    assert (process.returncode, output) == (2, "Error: out/trace.csv: File too large\n")
    lines = Path("out/trace.csv").read_text().splitlines(keepends=True)
    assert len(lines) > 50
    assert {(line.count(","), line[-1]) for line in lines} == {(lines[0].count(","), "\n")}
