"""Text as people save it gives the result of a clean file, or a refusal that names the cause."""

import re
import unicodedata

import pandas as pd
import pytest

CLEAN = {
    "spikes": "unit,time\n007,0.5\ncélula 1,1250.25\nNA,-2.125\n007,3\n",
    "trials": "trial,start,stop,side,correct\n1,0.5,2.25,côté a,true\n2,1200.5,1203,b,false\n",
    "units": "unit,site,depth\n007,área 4,1250.5\nNA,M1,-300.25\nb,PMd,\n",
    "responses": "trial,unit,value\n1,007,1295.84\n1,b,0.5\n2,007,\n2,b,-3\n",
    "emg": "time,fdi,apb\n0,-964.61,0.9145\n0.001,1012.5,-0.5\n0.002,3,0.25\n",
    "position": "time,x,y\n0,1943.2,-0.57\n0.04,12.5,0.25\n0.08,3,1\n",
    "table": "group,score\ncontrôle,1096.81\ndrug,-47.14\ndrug,3\n",
}


def cells(change):
    return lambda text: re.sub(r"[^,\n]+", lambda match: change(match[0]), text)


def header(change):
    return lambda text: re.sub(r"^.*", lambda match: change(match[0]), text, count=1)


def european(text):
    return re.sub(r"(\d)\.(\d)", r"\1,\2", text.replace(",", ";"))


def reversed_columns(text):
    return "".join(",".join(line.split(",")[::-1]) + "\n" for line in text.splitlines())


def indexed(text):
    return "".join(f"{i - 1 if i else ''},{line}\n" for i, line in enumerate(text.splitlines()))


VARIANTS = {
    **{
        name: lambda t, e=name: t.encode(e)
        for name in (
            "utf-8-sig",
            "utf-16",
            "utf-16-le",
            "utf-16-be",
            "utf-32",
            "cp1252",
            "mac_roman",
        )
    },
    "decomposed accents": lambda t: unicodedata.normalize("NFD", t),
    "crlf": lambda t: t.replace("\n", "\r\n"),
    "cr": lambda t: t.replace("\n", "\r"),
    "mixed line ends": lambda t: t.replace("\n", "\r\n", 2),
    "no last line end": lambda t: t[:-1],
    "blank lines": lambda t: "\n" + t.replace("\n", "\n\n  \n"),
    "rows of delimiters": lambda t: t + ",,\n,,\n",
    "tabs": lambda t: t.replace(",", "\t"),
    "unicode text": lambda t: t.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "semicolons": lambda t: t.replace(",", ";"),
    "bars": lambda t: t.replace(",", "|"),
    "declared delimiter": lambda t: "sep=;\n" + t.replace(",", ";"),
    "decimal commas": european,
    "quoted decimal commas": cells(lambda c: f'"{c.replace(".", ",")}"'),
    "thousands points": lambda t: re.sub(r"\b(1)(\d{3}),", r"\1.\2,", european(t)),
    "thousands spaces": lambda t: re.sub(r"\b(1)(\d{3}),", "\\1\u00a0\\2,", european(t)),
    "thousands commas": cells(lambda c: re.sub(r"^(1)(\d{3}\.\d+)", r'"\1,\2"', c)),
    "exponents": cells(lambda c: f"{float(c):.8E}" if "." in c else c),
    "minus signs": lambda t: t.replace("-", "−"),
    "no-break spaces": lambda t: t.replace(" ", "\u00a0"),
    "all quoted": cells(lambda c: f'"{c}"'),
    "padded": cells(lambda c: f" {c} "),
    "trailing delimiters": lambda t: t.replace("\n", ",\n"),
    "header case": header(str.upper),
    "boolean case": lambda t: t.replace("true", "TRUE").replace("false", "False"),
    "title": lambda t: "Monkey J, day 2\n\n" + t,
    "preamble": lambda t: "Exported by,rig 3\nDate,2024-03-10\n\n" + t,
    "comments": lambda t: "# rig 3\n" + t.replace("\n", "\n% checked, twice\n", 2) + "# the end\n",
    "comment in another script": lambda t: "# 猴子 J\n".encode("gbk") + t.encode("cp1252"),
    "row of units": header(lambda h: h + "\n" + ",".join("-" for _ in h.split(","))),
    "row index": indexed,
    "column order": reversed_columns,
    "files joined": lambda t: re.sub(r"^(.*\n)(.*\n)", r"\1\2\1", t),
    "end-of-file mark": lambda t: t + "\x1a",
}


def content(lab, kind, text):
    lab.read(**{kind: text})
    table = pd.read_parquet(f"ingested/{kind}.parquet").rename(columns=str.lower)
    clock = lab.notes(kind)["read"].get("segments"), lab.notes(kind)["read"].get("rate")
    return table.sort_index(axis=1).to_csv(), table.dtypes.to_dict(), clock


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_reads_as_the_clean_file(lab, variant):
    for kind, clean in CLEAN.items():
        assert content(lab, kind, VARIANTS[variant](clean)) == content(lab, kind, clean), kind


def test_the_clean_files(lab):
    assert lab.trains(CLEAN["spikes"]) == {"007": [0.5, 3], "NA": [-2.125], "célula 1": [1250.25]}
    assert lab.read(trials=CLEAN["trials"]).trials.values.tolist() == [
        ["1", 0.5, 2.25, "côté a", True],
        ["2", 1200.5, 1203, "b", False],
    ]


@pytest.mark.parametrize(
    ("encoding", "word"),
    [("cp1251", "клетка"), ("gbk", "左"), ("cp932", "細胞"), ("cp949", "세포"), ("cp1250", "łódź")],
)
def test_a_code_page_that_cannot_be_told_is_asked_for(lab, encoding, word):
    spikes = f"unit,time\na,1\n{word},2\n".encode(encoding)
    lab.refuses("line 3: not UTF-8.*`encoding`", spikes=spikes)
    assert lab.trains({"path": spikes, "encoding": encoding}) == {"a": [1], word: [2]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (b"", "the file is empty"),
        ("\n\n", "no rows of data"),
        ("unit,time\n", "no rows of data"),
        ("unit,time\n" + "a,1.250\n" * 25 + "a,12", "line 27.*ends within '12'"),
        ("unit,time\na,1\nb", "line 3: 1 of 2 cells"),
        ('unit,time\na,1\n"b,2\nc,3\n', "line 3: a quote is never closed"),
        (b"unit,time\na,1\n\0\0\0\0", "line 3: holds a zero byte"),
        ("unit,time\na,1\n".encode("utf-16")[:-1], "truncated"),
        ("unit,time\né,1\n".encode() + "é,2\n".encode("cp1252"), "line 3: not UTF-8"),
        ("unit,time\na,1\na,2,5\n", "line 3: cell 3 has no column"),
        ("unit\ttime\na\t1,234\n", "line 2.*'1,234' is unclear.*`decimal"),
        ("unit;time\na;0,5\na;0,7\na;2.5\n", "line 4.*'2.5' is unclear, or unlike"),
        ("unit,time\na,1\n#2,3\n", "line 3.*`comments: true`"),
        ("time,unit\n1,a\n#DIV/0!,a\n", "line 3, column 'time': '#DIV/0!' is not a number"),
        ("unit,time\na,1\na,inf\n", "line 3.*infinite"),
        ("unit,time\na,1\n,2\n", "line 3.*id is missing"),
        ("unit,time\na,1\nb,2\nTotal,3\n", "line 4.*row of totals"),
        ("unit,time,time\na,1,2\n", "two columns are called 'time'"),
        ("neuron,t\na,1\n", r"no column 'time'.*`columns: \{time"),
        ("1,0.5\n2,0.7\n", "no header.*`columns"),
    ],
)
def test_a_refusal_names_its_cause(lab, text, message):
    lab.refuses(rf"spikes\.csv.*{message}", spikes=text)


@pytest.mark.parametrize("cell", ["a", '"a, b"'])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_line_numbers_count_every_line(lab, cell, end):
    lines = ["Title", "", "# note", "unit,time", "", f"{cell},1", " ", ",", "# note", "a,x", ""]
    lab.refuses("line 10, column 'time'", spikes=end.join(lines))


def test_line_numbers_after_a_cell_of_two_lines_and_in_later_blocks(lab):
    lab.refuses("line 4, column 'time'", spikes='unit,time\n"a\nb",1\na,x\n')
    lab.refuses("line 600002, column", spikes="unit,time\n" + "a,1.25\n\n" * 300_000 + "a,x\n")


@pytest.mark.parametrize(
    ("source", "trains"),
    [
        ({"path": "0.5\n1.5\n"}, {"spikes": [0.5, 1.5]}),
        ({"path": "0,05\n1,5\n"}, {"spikes": [0.05, 1.5]}),
        ({"path": "# unit time\n1 0.5\n  2   0.75\n"}, {"1": [0.5], "2": [0.75]}),
        ({"path": "Unit,Time (ms)\na,500\n"}, {"a": [0.5]}),
        ({"path": "unit,time\n,ms\na,500\na,600\n"}, {"a": [0.5, 0.6]}),
        ({"path": "a,b\n1,2\n3,\n4\n", "layout": "columns"}, {"a": [1, 3, 4], "b": [2]}),
        ({"path": "1 2 3\n4\n", "layout": "rows"}, {"1": [1, 2, 3], "2": [4]}),
        ({"path": "a,b\n0,1\n1,0\n", "layout": "trains", "rate": 10}, {"a": [0.1], "b": [0]}),
    ],
)
def test_layouts(lab, source, trains):
    assert lab.trains(source) == trains


def test_a_file_a_unit(lab):
    for unit, text in {"01": "0.5\n", "2": "# sorted\n1\n2\n", "10": ""}.items():
        lab.write(f"raw/u{unit}.txt", text)
    assert lab.trains("raw/u{unit}.txt") == {"01": [0.5], "2": [1, 2], "10": []}
    assert list(lab.trains("raw/*.txt")) == ["u01", "u2", "u10"]


@pytest.mark.parametrize("text", ["NaN\n1\n2\n", "FDI\nNaN\n1\n2\n", "NaN,NaN\n1,1\n2,2\n"])
def test_a_missing_first_sample_is_not_a_header(lab, text):
    assert lab.read(emg={"path": text, "rate": 10}).emg.segments == [(0.1, 2)]
