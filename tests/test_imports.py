import numpy as np
import pytest

import nashbo
from nashbo import Choice, Game, NashboError, Player, Real
from nashbo.game.options import Options
from nashbo.game.plan import Plan
from nashbo.run.storage.csv_reader import read_evaluations

GAME = Game(
    [Player("a", {"größe": Real(0, 2000)}), Player("b", {"kind": Choice(["café", "=tea"])})]
)
CLEAN = "größe,kind,cost_a,cost_b\n1234.5,café,-0.25,3\n0.125,=tea,1e-3,4\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def read(tmp_path, content, game=GAME):
    path = tmp_path / "data.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    rows = read_evaluations(path, Plan(game, Options(budget=1)))
    with nashbo.Session(game, budget=1, data=path):
        return rows


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(e)
            for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        SEMICOLONS,
        "# " + CLEAN.replace(",", " "),
        CLEAN.replace(",", "   \t ").replace("\n", " \n# a remark\n  "),
        "sep=;\n" + SEMICOLONS.replace("1234", "1.234"),
        "Runs of 3 May, by kind\n\n" + CLEAN.replace("\n", "\n,,,\n\n"),
        CLEAN.replace("1234.5", '"1,234.5"').replace("-0", "\u22120").replace("1e-3", "1.0D-03"),
        'Note,B,Cost A,KIND,Größe\n"two\nlines",3,-0.25,Café,1234.5\n,4,.001,\'=tea,0.125',
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(content, tmp_path):
    rows = [[*row.codes, *row.outcome.costs] for row in read(tmp_path, content)]
    assert rows == [[1234.5, 0, -0.25, 3], [0.125, 1, 0.001, 4]]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("größe;kind;a;b\n1,234;café;1;2\n", "line 2.*decimals or thousands"),
        ("größe;kind;a;b\n1,5;café;1;2\n2.5;café;1;2\n", "line 3.*decimal mark"),
        (CLEAN.replace(".", ","), "line 2: 6 fields"),
        (CLEAN.replace("cost_b", "cots_b"), "line 1.*'cost_b'.*cots_b"),
        (CLEAN.replace("1234.5", "2234.5"), "line 2: größe: 2234.5 is outside"),
        (CLEAN.replace("café", "cafe"), "line 2.*Did you mean 'café'"),
        (CLEAN.replace(",4", ",4 kg"), "line 3.*'4 kg', not a number"),
        (CLEAN.replace(",4", ""), "line 3.*cost of 'b'"),
        (CLEAN.replace("café", '"café'), "line 2.*quotation"),
        (CLEAN.replace("cost_b", "cost_b,kind"), "two columns"),
        (CLEAN.split("\n", 1)[1], "no header"),
        (CLEAN.replace(",", " ").replace("-0.25", ""), "line 2: 3 fields.*spaces"),
        ("", "no header"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(content, words, tmp_path):
    with pytest.raises(NashboError, match=words):
        read(tmp_path, content)


def test_a_runs_own_file_is_safe_in_a_spreadsheet_and_reads_back_exactly(tmp_path):
    game = Game(
        [
            Player("x", {"x": Real(0, 1), "status": Real(0, 1)}),
            Player("b", {"@k": Choice(["-a", "=b"])}),
        ]
    )

    def costs(x):
        return [x[0] * x[1], 1 / 3] if x[0] < 0.8 else None

    result = nashbo.solve(costs, game, budget=8, out=tmp_path)
    cells = (tmp_path / "evaluations.csv").read_text().replace("\n", ",").split(",")
    assert not [cell for cell in cells if cell.startswith(("=", "@", "-"))]
    rows = read_evaluations(tmp_path / "evaluations.csv", Plan(game, Options(budget=1)))
    assert [row.codes[0] for row in rows] == result.evaluations.x.tolist()
    costs = [np.nan if row.outcome.error else row.outcome.costs[0] for row in rows]
    np.testing.assert_array_equal(costs, result.evaluations.cost_x)
