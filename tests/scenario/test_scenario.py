import networkx
import pytest
import tomli_w

import nashbed
from nashbed.scenario import schema
from nashbed.scenario.loading import MAX_SCENARIO_BYTES
from nashbed.scenario.overrides import parse_pairs
from support import EXAMPLES, ROOT, SQUARE, VECTORS, public_data, write_scenario

EVE = {"id": "eve", "script": "bias", "to": [1]}
FILES = {
    "broken.py": "def attack(message, view)\n",
    "empty.py": "x = 1\n",
    "needy.py": "def attack(message, view, size): ...\n",
    "imports.py": "import no_such_module\ndef attack(message, view): ...\n",
    "game.py": "import math\ndef cost(x, sigma, price=1):\n    return math.log(sigma)\n",
    "typo.py": "def cost(x, sigma):\n    return y\n",
    "trace.csv": "round,receiver,sender,tau\n1,01,04,0.5\n",
    "three.csv": "a\n1\n2\n3\n",
    "named.csv": "player,a\n4,0.4\n3,0.3\n2,0.2\n1,0.1\n",
}
BOX = {"x_min": 0, "x_max": 1}


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"iteratons": 5}, "iteratons: unknown key; did you mean 'iterations'?"),
        ({"iterations": "5"}, "iterations: should be a valid integer, not '5'"),
        ({"iterations": 10**9}, "iterations: should be less than or equal to 100000000"),
        ({"tolerance": float("nan")}, "tolerance: should be a finite number"),
        ({"algorithm": "fast"}, "algorithm: should be a table"),
        ({"algorithm": {"name": "hardend"}}, "did you mean 'hardened'?"),
        ({"algorithm": {"rounds": [2, 0]}}, "algorithm.rounds: give a whole number from 1"),
        ({"algorithm": {"step": -1}}, "algorithm.step: give a positive number"),
        ({"algorithm": {"step": {"scale": 1, "powr": 1}}}, "step.powr: unknown key; did you mean"),
        ({"algorithm": {"trim": 1}}, "algorithm.trim: has no meaning for resilient"),
        ({"algorithm": {"name": "single-round", "rounds": 2}}, "single-round mixes once"),
        ({"game": {"kapa": 1}}, "game.kapa: unknown key; did you mean 'kappa'?"),
        ({"game": {"kind": "carnot"}}, "did you mean 'cournot'?"),
        ({"game": {"a": "0.1"}}, "game.a: should be a finite number"),
        ({"game": {"a": True}}, "game.a: should be a finite number"),
        ({"game": {"a": [1, 2]}}, "game.a: has 2 values for 4 honest players"),
        ({"game": {"x_min": [0, 0, 99, 0]}}, "x_min must not exceed x_max; see player 3"),
        ({"game": {"kind": "quadratic", "q": 1}}, "game.a: is missing"),
        ({"game": {"kind": "quadratic", "q": 1, "a": 1, "x_sum": 2}}, "x_sum needs a finite"),
        ({"game": {"dimension": 4, "a": [1, 2, 3, 4]}}, "one per player or one per coordinate"),
        ({"game": {"kind": "charging", "energy": 99, "base_load": [1, 2]}}, "energy must lie"),
        ({"game": {"players": "three.csv"}}, "has 3 rows for 4 honest players"),
        ({"game": {"players": "named.csv", "a": 1}}, "game.a: is also a column"),
        ({"game": {"players": "nowhere.csv"}}, "game.players: there is no file"),
        ({"game": {"kind": "empty.py"}}, "must define cost("),
        ({"game": {"kind": "game.py", "prize": 1, **BOX}}, "did you mean 'price'?"),
        ({"game": {"kind": "game.py", "x_min": -2, "x_max": 0}}, "game.py, line 3: ValueError"),
        ({"game": {"kind": "game.py", "price": "no", **BOX}}, "price: should be a number"),
        ({"game": {"kind": "~nobody9/g.py"}}, "there is no file"),
        ({"game": {"players": "x" * 300}}, "game.players: "),
        ({"trust": {"trace": "trace.csv"}}, "no row with sender"),
        (
            {"network": {"generator": "geometric", "players": 5000, "radius": [0.01, 1.5]}},
            "network.radius: gives more than",
        ),
        ({"runtime": {"barrier_every": 251}}, "at most 500 rounds"),
        ({"game": {"kind": "typo.py", **BOX}}, "typo.py, line 2: NameError"),
        ({"network": {}}, "exactly one of edges, file and generator"),
        ({"network": {"edges": [[1, 2, 3]]}}, "network.edges (entry 1)"),
        ({"network": {"edges": [[1, 2.5]]}}, "an id is an integer or a name"),
        (
            {"network": {"edges": [[1, 2], [2, 1], [2, 3]]}},
            "not strongly connected: 3 cannot reach 1",
        ),
        ({"network": {"edges": [[1, 2], [2, 1], [3, 1]]}}, "1 cannot reach 3"),
        ({"network": {"generator": "ring", "players": 10**6}}, "less than or equal to 5000"),
        ({"network": {"generator": "ring", "players": 4, "links": 9}}, "no meaning with ring"),
        ({"network": {"generator": "random", "players": 4, "links": 13}}, "need 4 to 12 links"),
        ({"trust": {"legitimate": [[0.1, 0.9]]}}, "an honest sender must be above 1/2"),
        ({"trust": {"malicious": [{"beta": [2, 1]}]}}, "an attacker must be below 1/2"),
        (
            {"trust": {"malicious": [0.1, 0.4]}},
            "is no distribution; write [low, high] within [0, 1]",
        ),
        ({"trust": {"link": [{"sender": 2, "receiver": 1, "samples": [1, 1]}]}}, "is no link"),
        ({"attacker": EVE}, "double brackets"),
        ({"attacker": [{"id": 7, "script": "bias"}]}, "7 is not a node of the network"),
        ({"attacker": [{**EVE, "to": [7]}]}, "attacker.to: 7 is not a node"),
        ({"attacker": [EVE, EVE]}, "listed twice"),
        ({"attacker": [{**EVE, "script": "bais"}]}, "did you mean 'bias'?"),
        ({"attacker": [{**EVE, "params": {"bye": 1}}]}, "did you mean 'by'?"),
        ({"attacker": [{**EVE, "params": {"by": "1,5"}}]}, "by should be a number"),
        ({"attacker": [{**EVE, "script": "broken.py"}]}, "broken.py, line 1: is not valid Python"),
        ({"attacker": [{**EVE, "script": "empty.py"}]}, "must define attack("),
        ({"attacker": [{**EVE, "script": "needy.py"}]}, "needs a value for 'size'"),
        ({"attacker": [{**EVE, "script": "imports.py"}]}, "line 1: ModuleNotFoundError"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_names_its_cause_and_leaves_no_folder(tmp_path, document, message):
    with pytest.raises(nashbed.InputError) as error:
        nashbed.simulate(write_scenario(tmp_path, FILES, **document))
    assert message in str(error.value)
    assert not (tmp_path / "runs").exists()


def test_a_short_trace_is_refused_before_the_run():
    with pytest.raises(nashbed.InputError, match=r"no sample for round 241 of link 3 -> 1"):
        nashbed.load_scenario(VECTORS / "resilient-trace" / "scenario.toml", {"iterations": 121})


def test_a_disconnected_network_can_be_allowed_but_never_converges(tmp_path):
    network = {"edges": [[1, 2], [2, 1], [2, 3]], "allow_disconnected": True}
    summary = nashbed.simulate(write_scenario(tmp_path, network=network, tolerance=1e9)).summary
    assert (summary["verdict"], summary["converged_at"]) == ("not_converged", None)
    assert "3 cannot reach 1" in summary["reason"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_saved_on_windows_opens(tmp_path, encoding):
    text = f"# Müller\r\nseed = 5\r\n[network]\r\nedges = {SQUARE}\r\n"
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    assert nashbed.load_scenario("s.toml").plan.seed == 5


def test_overrides_mean_what_was_typed():
    typed = ["algorithm={rounds=3}", "algorithm.name=hardened", "algorithm.guards=False"]
    settings = nashbed.load_scenario(overrides=parse_pairs(typed)).plan.settings
    assert (settings.name, settings.rounds, settings.guards) == ("hardened", (3,), False)


@pytest.mark.parametrize(
    ("draw", "warned"),
    [("import random", 1), ("np.random.normal()", 1), ("np.random.default_rng(3).random()", 0)],
)
def test_likely_mistakes_in_users_files_are_warnings(tmp_path, draw, warned):
    files = {
        "a.py": f"def attack(message, view):\n    {draw}",
        "g.py": "def cost(x, sigma, **params):\n    return (x - params['goal']) ** 2",
    }
    game = {"kind": "g.py", "goal": 1, "strat": 1, **BOX}
    path = write_scenario(tmp_path, files, game=game, attacker=[{**EVE, "script": "a.py"}])
    warnings = nashbed.load_scenario(path).plan.warnings
    random = [each for each in warnings if "game.strat" not in each]
    assert "game.strat has no effect, since g.py never reads it" in warnings
    assert (len(warnings), len(random)) == (1 + warned, warned)


def test_a_pasted_no_break_space_is_named(tmp_path):
    (tmp_path / "s.toml").write_text("seed\u00a0= 5", encoding="utf-8")
    with pytest.raises(nashbed.InputError, match=r"line 1.*no-break spaces"):
        nashbed.load_scenario("s.toml")


def test_values_go_to_honest_players_in_ascending_order_or_by_name(tmp_path):
    network = {"edges": [[10, "9"], [9, 100], [100, 10], [10, 10], [9, 100]]}
    attacker = [{**EVE, "to": [9]}]
    plan = nashbed.load_scenario(write_scenario(tmp_path, network=network, attacker=attacker)).plan
    assert (plan.network.honest, len(plan.network.links)) == ((9, 10, 100), 4)
    plan = nashbed.load_scenario(
        write_scenario(tmp_path, FILES, game={"players": "named.csv"})
    ).plan
    assert [player["a"] for player in plan.game.players] == [0.1, 0.2, 0.3, 0.4]


@pytest.mark.parametrize(
    ("kind", "header", "ids"), [("phev", "name", ["zoe", "ann"]), ("open.py", "id", [2, 1])]
)
def test_ids_under_another_header_are_not_passed_over(tmp_path, kind, header, ids):
    def load(first, second):
        files = {
            "open.py": "def cost(x, sigma, **params):\n    return params['a'] * x**2",
            "p.csv": f"{header},a\n{first},1\n{second},2\n",
        }
        game, network = {"kind": kind, "players": "p.csv", **BOX}, {"edges": [ids, ids[::-1]]}
        return nashbed.load_scenario(write_scenario(tmp_path, files, game=game, network=network))

    assert [player["a"] for player in load(*sorted(ids)).plan.game.players] == [1, 2]
    with pytest.raises(nashbed.InputError, match=r"column 1 lists the players.*'player'"):
        load(*ids)


def test_a_shared_base_load_implies_the_dimension():
    game = {"kind": "charging", "energy": 1, "base_load": [[1, 2, 3]]}
    assert nashbed.load_scenario(overrides={"game": game}).plan.game.dimension == 3


def test_a_file_inside_an_override_is_found_in_the_current_folder(tmp_path):
    (tmp_path / "study").mkdir()
    (tmp_path / "named.csv").write_text(FILES["named.csv"])
    overrides = parse_pairs(['game.players={file="named.csv"}'])
    plan = nashbed.load_scenario(write_scenario(tmp_path / "study"), overrides).plan
    assert plan.game.players[0]["a"] == 0.1


def test_params_that_cannot_be_saved_are_refused():
    with pytest.raises(nashbed.InputError, match="use only numbers"):
        nashbed.load_scenario(overrides={"attacker.params.value": None})


def test_the_most_links_allowed_fit_a_saved_scenario():
    sample = tomli_w.dumps({"edges": [[schema.MAX_NODES] * 2] * 1000})
    assert len(sample) * schema.MAX_LINKS / 1000 < MAX_SCENARIO_BYTES


def test_overrides_reach_attackers_and_drop_what_they_outdate():
    overrides = {
        "attacker.8.params.spread": 2,
        "attacker.script": "noise",
        "attacker.10.join_at": 9,
    }
    attacks = nashbed.load_scenario(overrides=overrides).plan.attacks
    assert [(a.params, a.join_at) for a in attacks] == [({"spread": 2}, 1), ({}, 9)]
    overrides = {"network.players": 30, "network.generator": "random", "attacker": []}
    assert len(nashbed.load_scenario(overrides=overrides).plan.network.links) == 90
    with pytest.raises(nashbed.InputError, match="no attacker has the id 7"):
        nashbed.load_scenario(overrides={"attacker.7.script": "noise"})


@pytest.mark.parametrize(
    ("network", "links"),
    [
        ({"generator": "ring"}, 20),
        ({"generator": "ring", "directed": False}, 40),
        ({"generator": "ring-with-chords", "chords": 7, "seed": 1}, 27),
        ({"generator": "random", "links": 33, "seed": 1}, 33),
        ({"generator": "geometric", "radius": [0.4, 0.8], "seed": 1}, None),
    ],
)
def test_generators_are_seeded_and_strongly_connected(network, links):
    def generate(seed=1, **keys):
        overrides = {"network": {**network, "players": 20, **keys}, "attacker": [], "seed": seed}
        return nashbed.load_scenario(overrides=overrides).plan.network.links

    graph = networkx.DiGraph(generate())
    assert len(graph) == 20
    assert networkx.is_strongly_connected(graph)
    assert graph.size() == links or (links is None and networkx.reciprocity(graph) < 1)
    assert generate(seed=2) == generate()
    if "seed" in network:
        network = {**network, "seed": 2}
        assert set(generate()) != set(graph.edges)


def test_the_largest_component_of_a_real_network(tmp_path):
    path = write_scenario(tmp_path, network={"file": str(public_data("C-elegans-frontal.txt"))})
    with pytest.raises(nashbed.InputError, match="largest_component"):
        nashbed.load_scenario(path)
    plan = nashbed.load_scenario(path, {"network.largest_component": True}).plan
    assert len(plan.network.honest) == 109


@pytest.mark.parametrize("path", [EXAMPLES / "own-game.toml", EXAMPLES / "charging.toml"])
def test_a_run_folder_is_enough_to_repeat_the_run(tmp_path, path):
    first = nashbed.simulate(nashbed.load_scenario(path, {"iterations": 12}), seed=9)
    moved = first.folder.rename(tmp_path / "elsewhere")
    again = nashbed.simulate(moved / "scenario.toml")
    for name in ("trajectory.csv", "events.jsonl", "scenario.toml"):
        assert (again.folder / name).read_bytes() == (moved / name).read_bytes()


def test_the_manual_has_every_key():
    manual = "".join(page.read_text() for page in (ROOT / "docs").rglob("*.md"))
    tables = [schema.Table]
    for table in tables:
        tables += table.__subclasses__()
    assert len(tables) > 10
    keys = {field.alias or name for table in tables for name, field in table.model_fields.items()}
    assert [key for key in keys if f"`{key}`" not in manual and f"[{key}]" not in manual] == []
