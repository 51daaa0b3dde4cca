"""What a reader must know about the sample is in every output."""

import html

import pytest

TABLE = "person,split,w,old,new,kind\n" + "".join(
    f"{row // 2},{'test' if row < 120 else 'train'},{1 + 2 * (row % 2)},{row % 2},{int(row % 3 > 0)},{kind}\n"
    for row, kind in enumerate(["spam", "ham", "ham", "ham"] * 40)
)
ASKED = "--where='split == test' --measure=mean"


@pytest.mark.parametrize(
    ("flags", "phrases", "facts"),
    [
        (
            "--score=new --label='kind == spam' --cluster_by=person",
            ["positive class is 'kind == spam'", "Kept 120 of 160 rows", "Each cluster counts once"],
            {"positive": "kind == spam", "rows_read": 160, "rows_kept": 120, "clusters": 60},
        ),
        (
            "--gain=old,new --against=old --support=0,1 --weight=w --max_weight=3",
            ["lower is better", "below 0 is better", "effective number is 96"],
            {"against": "old", "effective_rows": pytest.approx(96)},
        ),
        ("--loss=new --support=binary --group_by=kind", ["for the groups seen"], {"seen_groups_only": True}),
    ],
)
def test_every_output_describes_the_sample(command, results, save, tmp_path, flags, phrases, facts):
    line, files = f"bound {save(TABLE)} {ASKED} {flags}", [tmp_path / "t.csv", tmp_path / "t.html"]
    printed = command(line, f"--csv={files[0]}", f"--report={files[1]}", "--nobands")[1]
    found = results(line)
    outputs = [
        printed,
        " ".join([*found["notes"], found["guarantee"]]),
        *(file.read_text() for file in files),
    ]
    for output in outputs:
        assert [phrase for phrase in phrases if phrase not in " ".join(html.unescape(output).split())] == []
    assert {key: found[key] for key in facts} == facts
    assert found["results"][0]["method"] not in printed


def test_an_end_that_was_not_asked_for_is_blank(command, save):
    line = f"select {save(TABLE)} --loss=new --support=binary --objective=mean --require='mean >= 0.5'"
    header, objective, limit = command(line)[1].split("\n")[2:5]
    assert header.split() == ["measure", "n", "lower", "estimate", "upper", "verdict"]
    assert objective.index("0.6625") == limit.index("0.6625")
    assert (len(objective.split()), len(limit.split())) == (4, 8)
