"""The word files and the code that uses them agree, and a reader sees notes in one language."""

import html
import re
import string
import tomllib
import zipfile
from pathlib import Path

import pytest

import pyrlt
from pyrlt.languages import LANGUAGES, Message, ReadersWording, Reason, word_file
from pyrlt.methods.catalogue import REPLACEABLE
from pyrlt.notes import Note, grouped

PACKAGE = Path(__file__).parents[1] / "pyrlt"
SOURCE = "\n".join(path.read_text() for path in PACKAGE.rglob("*.py"))
PHRASES = {"anomaly", "import", "missing", "projected", "remedy"}  # parts of other texts, and never a note's kind
TRANSLATIONS = [lang for lang in LANGUAGES if lang != "en"]


def own_words(lang):
    """Reads the file itself, since `word_file` fills its gaps with English."""
    return tomllib.loads((PACKAGE / "languages" / f"{lang}.toml").read_text(encoding="utf-8"))


def test_every_message_in_the_code_has_a_text():
    keys = set(re.findall(r'Message\(\s*"([^"]+)"', SOURCE))
    assert len(keys) > 100
    assert not keys - set(word_file("en")["notes"])


def test_a_translation_has_no_key_of_its_own():
    for lang in LANGUAGES:
        for section in ("words", "kinds", "rules", "notes"):
            assert set(word_file(lang)[section]) == set(word_file("en")[section])


@pytest.mark.parametrize("lang", TRANSLATIONS)
@pytest.mark.parametrize("section", ["notes", "rules", "words"])
def test_every_text_is_translated_with_the_same_fields(lang, section):
    def fields(texts):
        parse = string.Formatter().parse
        return {key: {(name, spec) for _, name, spec, _ in parse(text) if name} for key, text in texts.items()}

    assert fields(own_words(lang)[section]) == fields(own_words("en")[section])


@pytest.mark.parametrize("lang", LANGUAGES)
def test_every_kind_of_note_has_a_title(lang):
    kinds = {key.partition(".")[0] for key in own_words("en")["notes"]}
    assert set(own_words(lang)["kinds"]) == kinds - PHRASES


@pytest.mark.parametrize("lang", TRANSLATIONS)
def test_every_cause_and_remedy_of_a_refusal_is_translated(lang):
    texts = {text for routine in REPLACEABLE.values() for reason in routine.refusals.values() for text in reason}
    texts.update(*re.findall(r'Reason\("([^"]+)", "([^"]+)"\)', SOURCE))
    assert texts - {"", *own_words(lang)["reasons"]} == set()


def test_readers_get_names_and_words_where_programs_get_codes():
    reason = Reason("there are no deaths to fit", "fit more years")
    place = Message("missing.in-year", region="B", of_sex="total", year=2020)
    gap = Message("skipped", period="2020", missing=Message("missing.rows", file="deaths.csv", place=place))
    notes = [
        Note("warning", "refused", "A", Message("refused.table", sex=s, reason=reason)) for s in ("male", "female")
    ]
    notes.append(Note("warning", "skipped", "B", gap))
    assert [group.text for group in grouped(notes)] == [
        "no table for male, female: there are no deaths to fit; fit more years [A]",
        "no table for 2020: deaths.csv has no rows for B, total, 2020 [B]",
    ]
    wording = ReadersWording("pt", {"A": "Algarve", "B": "Beja"})
    assert [group.text for group in grouped(notes, wording=wording)] == [
        "não há tábua para homens, mulheres: não há óbitos para o ajustamento; use mais anos no ajustamento [Algarve]",
        "não há tábua para 2020: deaths.csv não tem linhas para Beja, ambos os sexos, 2020 [Beja]",
    ]


def test_the_portuguese_report_and_workbook_hold_no_english_note(_example, tmp_path):
    deaths = _example["deaths"].query("region != 'X31' or sex != 'female' or year < 2024")
    deaths = deaths.assign(deaths=deaths["deaths"].mask(deaths["region"] == "X32", 0))
    options = {"engine": "python", "period": "2022-2024", "settings": {"lgm.order": [2, 4]}}
    result = pyrlt.life_tables(_example | {"deaths": deaths}, out=tmp_path, xlsx=True, lang="pt", **options)
    assert {"refused", "skipped"} <= set(result.notes["kind"])

    english = [*own_words("en")["notes"].values(), *own_words("en")["rules"].values(), *own_words("pt")["reasons"]]
    pieces = {piece.strip().lower() for text in english for piece in re.split(r"\{.*?\}", text)}
    pieces = {piece for piece in pieces if len(re.findall("[a-z]{2,}", piece)) > 2}
    page = re.sub(r"<(script|style).*?</\1>", "", (result.folder / "report.html").read_text("utf-8"), flags=re.DOTALL)
    with zipfile.ZipFile(result.folder / "life_tables.xlsx") as book:
        sheets = "".join(book.read(name).decode() for name in book.namelist() if name.startswith("xl/"))
    for document in (page, sheets):
        text = html.unescape(re.sub("<[^>]*>", " ", document)).lower()
        assert "não há tábua para" in text
        assert not [piece for piece in pieces if piece in text]
        assert not re.findall(r"\b(?:fe)?male\b|\[x\d", text)
