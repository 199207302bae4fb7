"""Tables as a lab hands them in: no run is lost, and none is made up."""

import json
import random

import pytest

import mmdn

KILN = {
    "variables": [
        {"name": "heat", "lower": 20, "upper": 80},
        {"name": "time", "lower": 0, "upper": 120},
        {"name": "clay", "options": ["red", "=1+1", "007", "n/a"]},
    ],
    "outputs": ["gloss", "waste"],
    "objectives": [{"name": "G", "formula": "gloss", "sense": "max"}, {"name": "W", "formula": "waste"}],
}
HEAD = "heat [°C],time [min],clay,gloss,waste\n"


@pytest.fixture
def campaign(tmp_path):
    return mmdn.Campaign(KILN, tmp_path / "runs.csv")


@pytest.fixture
def tell(campaign, tmp_path):
    def tell(text, **answers):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return campaign.tell_table(tmp_path / "table.csv", **answers)

    tell(HEAD + "35.74847,61.2,red,,\n50,30,007,40,\n70,90,n/a,55,4\n")
    return tell


def outputs(campaign):
    return campaign.to_frame()[["gloss", "waste"]].fillna(-1).values.tolist()


@pytest.mark.parametrize(
    "late",
    ["run,waste\n2,3\n", "Run No;Waste\n2;3,0\n", "heat,time,clay,waste\n50,30,007,3\n", HEAD + "50.2,30,007,,3\n"],
)
def test_a_late_output_joins_the_earlier_one(campaign, tell, late):
    assert tell(late).filled == [2] and tell(late).unchanged == [2]
    assert outputs(campaign) == [[-1, -1], [40, 3], [55, 4]]


def test_a_sample_is_found_by_its_label(campaign, tell):
    tell("run,sample\n1,S-1\n2,S-2\n")
    assert tell("sample,waste\nS-2,3\nS-1,9\n").filled == [1, 2] and outputs(campaign)[:2] == [[-1, 9], [40, 3]]


def refused(campaign, tell, table, words, **answers):
    before = campaign.to_csv()
    with pytest.raises(mmdn.InputError, match=words):
        tell(table, **answers)
    return campaign.to_csv() == before


def test_a_note_that_is_no_label_places_a_row_only_once_confirmed(campaign, tell):
    tell("run,operator\n2,Ann\n")
    assert refused(campaign, tell, "operator,waste\nAnn,3\n", "like run 2, and nothing else shows")
    assert tell("operator,waste\nAnn,3\n", confirm=True).filled == [2]


@pytest.mark.parametrize("title", ["operator", "sample"])
@pytest.mark.parametrize("result", ["5", "failed"])
def test_a_note_alone_replaces_no_result_unasked(campaign, tell, title, result):
    tell(f"run,{title}\n3,A\n")
    table = f"{title},waste\nA,{result}\n"
    assert refused(campaign, tell, table, "like run 3, but other results", confirm=True)
    assert tell(table, correct=True).corrected == [3]


@pytest.mark.parametrize("table", ["sample,run,waste\nS-2,1,3\n", "sample," + HEAD + "S-2,60,30,007,40,3\n"])
def test_a_label_that_contradicts_the_number_or_the_design_is_asked_about(campaign, tell, table):
    tell("run,sample\n2,S-2\n")
    assert refused(campaign, tell, table, "like run 2, but otherwise is")


@pytest.mark.parametrize(("first", "second"), [("Sample", "Sample"), ("vial", "vial"), ("Sample", "sample ID")])
@pytest.mark.parametrize("answer", ["confirm", "correct"])
def test_samples_with_other_labels_are_not_merged_unasked(campaign, tell, first, second, answer):
    tell(f"run,{first}\n2,S-2\n3,S-3\n")
    table = f"{second},{HEAD}S-4,50,30,007,,3\nS-5,70.2,90,n/a,55,4\n"
    assert refused(campaign, tell, table, "fits run 2, but has another.*S-4.*row 3")
    told = tell(table, **{answer: True})
    numbers = [4, 5] if answer == "confirm" else [2, 3]
    assert told.added + told.filled + told.corrected == numbers and tell(table).unchanged == numbers


def test_another_comment_does_not_make_another_run(tell):
    tell("run,comment\n2,cloudy\n")
    assert tell(f"comment,{HEAD}clear,50,30,007,,3\n").corrected == [2]


@pytest.mark.parametrize(("exact", "rounded"), [(3.14159, "3.14"), (65.4, "65"), (123456, "1.23E+05"), (-2.5, "-3")])
def test_a_rounded_copy_replaces_neither_the_exact_value_nor_its_correction(campaign, tell, exact, rounded):
    unnumbered = HEAD + f"50,30,007,40,{rounded}\n"
    for value in exact, 7.7:
        campaign.tell(2, {"waste": value})
        told = tell(f"run,waste\n2,{rounded}\n")
        assert told.unchanged == [2] and "rounded or outdated" in str(told)
        assert refused(campaign, tell, unnumbered, "fewer digits") and tell(unnumbered, confirm=True).unchanged == [2]
        assert outputs(campaign)[1] == [40, value]
    assert tell(f"run,waste\n2,{rounded}\n", correct=True).corrected == [2]


def test_a_rounded_copy_leaves_a_corrected_setting_and_a_round_number_still_corrects(campaign, tell):
    campaign.tell(1, {"heat": 37, "gloss": 64})
    assert tell("run,heat,gloss\n1,35.7,60\n").corrected == [1]
    assert campaign.to_frame().loc[0, ["heat", "gloss"]].tolist() == [37, 60]


def test_percentages_are_read_as_the_earlier_ones_were(campaign, tell):
    tell("run,waste\n1,2%\n2,3\n")
    assert tell("run,waste\n3,60%\n").corrected == [3] and campaign.to_frame().waste.tolist() == [2, 3, 60]


@pytest.mark.parametrize(
    ("earlier", "table"),
    [(45, "run,waste\n1,47%\n"), (0.45, "run,waste\n1,47%\n2,50\n"), (0.45, "run,waste [%]\n1,47\n")],
)
def test_percentages_that_are_a_hundred_times_off_are_asked_about(campaign, tell, earlier, table):
    campaign.tell(3, {"waste": earlier})
    assert refused(campaign, tell, table, "a hundred times off")
    assert tell("run,waste [%]\n1,47%\n" if earlier > 1 else "run,waste\n1,47%\n").filled == [1]
    assert outputs(campaign)[0][1] == (47 if earlier > 1 else 0.47)


@pytest.mark.parametrize("heat", [35.7, 36, 35.9])
def test_a_result_at_a_rounded_setting_ends_its_suggestion(campaign, tell, heat):
    assert tell(HEAD + f"{heat},61,red,30,2\n").filled == [1]
    row = campaign.to_frame().iloc[0]
    assert (row.heat, row.status) == (heat, "measured") and json.loads(row.corrections)[0]["old"] == 35.74847
    assert tell(HEAD + "35.74847,61.2,red,,\n").unchanged == [1]


def test_repeats_are_added_once_however_often_their_table_comes(campaign, tell):
    repeats = HEAD + "70,90,n/a,56,5\n70,90,n/a,54,3\n"
    first = tell(repeats)
    assert first.added == [4, 5] and "repeats" in first.notices[0].message and tell(repeats).unchanged == [4, 5]
    assert tell(repeats + "70,90,n/a,55,4\n70,90,n/a,55,4\n").added == [6]


def test_an_old_copy_undoes_no_correction_and_brings_back_no_run(campaign, tell):
    old = campaign.to_csv()
    campaign.tell(3, {"gloss": 5.5})
    campaign.withdraw(2)
    for table in old, HEAD + "50,30,007,40,\n70,90,n/a,55,4\n":
        told = tell(table)
        assert not (told.added or told.corrected) and "corrections stand" in told.notices[-1].message
    assert outputs(campaign)[2] == [5.5, 4] and campaign.to_frame().status[1] == "withdrawn"
    assert tell(old, correct=True).corrected == [3]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("heat [K],time [h],clay,gloss,waste\n320,1,red,1,1\n", "'heat' in K, and the campaign has it in °C"),
        ("heat,time,clay,gloss,waste\n-,h,,,\n40,1,red,1,1\n", "'time' in h"),
        ("heat,time,clay,gloss,waste\n320,1,red,1,1\n330,2,red,2,2\n", "'heat' from 320 to 330.*another unit"),
        ("run,shine,waste\n1,30,2\n", "no column 'gloss', but it has 'shine'"),
        ("temp,time,clay,gloss,waste\n44,61,red,30,2\n", "lacks 'heat'"),
        ("run,waste\n2,3\n9,3\n", "no run 9"),
        ("run,waste\n2,3\n2,4\n", "both run 2, but differ in 'waste'"),
        ("run," + HEAD + "1,75,10,red,1,1\n", "far from that of the run.*own_numbers"),
        (HEAD + "70,90,n/a,55,5\n", "a repeat, or a correction"),
        (HEAD + "50,30,007,40,\n70,90,n/a,57,5\n", "a repeat, or a correction"),
        ("run,waste\n1,2\n2,smudged\n", "'smudged' is not a number"),
        (HEAD + "44,61,rde,30,2\n", "not an option"),
    ],
)
def test_what_is_doubtful_is_asked_about_and_nothing_is_taken(campaign, tell, table, words):
    before = campaign.to_csv()
    with pytest.raises(mmdn.InputError, match=words):
        tell(table)
    assert campaign.to_csv() == before


def test_answers_settle_doubts(campaign, tell):
    assert tell("run,shine,waste\n1,30,2\n", reading={"columns": {"gloss": "shine"}}).filled == [1]
    assert tell("run," + HEAD + "1,75,10,red,1,1\n", own_numbers=True).added == [4]
    assert tell(HEAD + "70,90,n/a,55,5\n", correct=True).corrected == [3]
    assert tell("heat (degC),time (minutes),clay,gloss,waste\n70,90,n/a,55,6\n", confirm=True).added == [5]
    with pytest.raises(mmdn.InputError, match="in K"):
        tell("run,heat [K]\n2,50\n", confirm=True)
    assert tell("RUN,TIME [MIN]\n2,30\n", confirm=True).unchanged == [2]
    assert outputs(campaign) == [[30, 2], [40, -1], [55, 5], [1, 1], [55, 6]]


def test_a_late_output_that_fits_two_repeats_is_asked_about(tell):
    tell(HEAD + "50,30,007,41,\n")
    with pytest.raises(mmdn.InputError, match="fits run 2, but also run 4"):
        tell("heat,time,clay,waste\n50,30,007,3\n")


@pytest.mark.parametrize("seed", range(4))
def test_after_any_changes_the_table_holds_what_was_told_and_goes_back_in(campaign, tmp_path, seed):
    rng = random.Random(seed)
    expected = {}
    for _ in range(40):
        run = rng.choice([*expected, None, None])
        name, value = rng.choice(["gloss", "waste"]), rng.choice([rng.uniform(-1, 1) * 10 ** rng.randint(-9, 9), 1.234])
        action = rng.randrange(5)
        if run is None:
            design = {"heat": rng.uniform(20, 80), "time": 1.5, "clay": rng.choice(KILN["variables"][2]["options"])}
            expected[campaign.add(design)] = design
        elif action == 0:
            campaign.withdraw(run, rng.random() < 0.5)
        elif action == 1:
            campaign.tell(run, None)
        elif action == 2:
            note = rng.choice(["=cmd|x;-1", "Total", 'a "b", c', "# failed?", "-5", "mean"])
            campaign.tell_table([{"run": run, rng.choice(["note", "gloss (std)", "batch"]): note}], confirm=True)
        else:
            campaign.tell(run, {name: value})
            expected[run][name] = value
    for row in campaign.to_frame().to_dict("records"):
        assert expected.pop(row["run"]).items() <= row.items()
    assert not expected and ",=" not in campaign.to_csv() and ";-" not in campaign.to_csv()

    other = mmdn.Campaign(KILN, tmp_path / "other.csv")
    other.tell_table(tmp_path / "runs.csv")
    assert other.to_csv() == campaign.to_csv()
    for table in tmp_path / "other.csv", campaign.to_frame():
        assert len(campaign.tell_table(table).unchanged) == len(campaign.to_frame())
