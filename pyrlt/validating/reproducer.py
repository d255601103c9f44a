"""A folder that repeats one mismatching call, in R and in Python, without the rest of the run."""

import json
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from pyrlt.engines.comparison import Mismatch
from pyrlt.engines.identity import TEXTS
from pyrlt.engines.python_scripts import PythonScripts
from pyrlt.engines.r.scripts import LOADER, Scripts, code_of
from pyrlt.methods.arrays import Array
from pyrlt.methods.contract import Setting
from pyrlt.output.folder import Writer
from pyrlt.output.writers import bytes_writer, text_writer


def reproducer_files(mismatch: Mismatch, scripts: Scripts, ported: PythonScripts | None = None) -> dict[str, Writer]:
    """Returns the files. They are made to be sent to others, so they hold no series or script that is not needed."""
    mismatch = _of_differing_series(mismatch)
    call = mismatch.call
    files = {f"inputs/{name}.csv": _array_writer(values) for name, values in call.inputs.items()}
    if "years" in call.identities:
        files["inputs/calendar_years.csv"] = _array_writer(call.identities["years"])
    name, texts, copies = call.routine.name, dict[str, bytes](), dict[str, str]()
    if name in scripts.theirs:
        needless = _sourced_by_others(name, scripts)
        ran = {scripts.theirs[name].name} | {
            file for file in scripts.their_texts if (scripts.theirs[name].parent / file).resolve() in scripts.sourced
        }
        texts = {f"r-dir/{file}": scripts.their_texts[file] for file in sorted(ran)}
        texts = {file: text for file, text in texts.items() if text not in needless}
        for number, sourced in enumerate((s for s in scripts.elsewhere.values() if s.text not in needless), 1):
            copies[sourced.named] = f"sourced/{number}.R"
            texts[copies[sourced.named]] = sourced.text
    ours = {file: re.findall(rb"^([\w.]+) <- ", text, re.MULTILINE) for file, text in scripts.our_texts.items()}
    called = _reached([name.encode(), *texts.values()], {scripts.our_texts[file]: ours[file] for file in ours})
    texts |= {f"r/{file}": text for file, text in scripts.our_texts.items() if text in called}
    texts["loader.R"] = LOADER.read_bytes()
    if ported and name in ported.theirs:
        texts |= {f"py-dir/{file}": text for file, text in ported.needed_by(name).items()}
    return (files | {name: bytes_writer(text) for name, text in texts.items()}) | {
        "series.txt": text_writer("".join(f"{series}\n" for series in call.series)),
        "reproduce.R": text_writer(_in_r(mismatch, copies)),
        "reproduce.py": text_writer(_in_python(mismatch, is_ported=f"py-dir/{name}.py" in texts)),
    }


def _of_differing_series(mismatch: Mismatch) -> Mismatch:
    call, rows, cell = mismatch.call, mismatch.rows, mismatch.divergence.cell
    inputs, identities = ({name: v[rows] for name, v in each.items()} for each in (call.inputs, call.identities))
    call = replace(call, series=[call.series[row] for row in rows], inputs=inputs, identities=identities)
    return mismatch._replace(call=call, divergence=mismatch.divergence._replace(cell=(rows.index(cell[0]), *cell[1:])))


def _sourced_by_others(routine: str, scripts: Scripts) -> set[bytes]:
    """Returns the sourced scripts that only the user's other routines name."""
    names = {each.text: [path.name.encode()] for path, each in scripts.sourced.items()}
    texts = {name: scripts.their_texts[path.name] for name, path in scripts.theirs.items()}
    own = texts.pop(routine)
    return _reached(texts.values(), names) - _reached([own], names) - {own}


def _reached(start: Iterable[bytes], names: Mapping[bytes, list[bytes]]) -> set[bytes]:
    """Returns the scripts of which the code in `start` uses one of the `names`, and those that they use in turn."""
    found, waiting = set[bytes](), list(start)
    while waiting:
        code = b"\n".join(code_of(waiting.pop()))
        for text in (text for text in names if text not in found):
            if any(re.search(rb"(?<![\w.])%b(?![\w.])" % re.escape(n), code) for n in names[text] if n in code):
                found.add(text)
                waiting.append(text)
    return found


def _array_writer(values: Array) -> Writer:
    return lambda path: np.savetxt(path, values.reshape(len(values), -1, order="F"), "%.17g", ",")


def _heading(mismatch: Mismatch) -> str:
    found = " ".join(str(mismatch.divergence).split())
    return f"# {found}\n# Each file in inputs/ has a row for each line of series.txt."


def _literal(value: Setting, missing: str, infinite: str) -> str:
    if isinstance(value, str):
        return json.dumps(value)
    return missing if math.isnan(value) else infinite if value == math.inf else repr(value)


def _identity(name: str, values: np.ndarray) -> str:
    if name == "years":
        return f'input("calendar_years", c{values.shape})'
    # In escapes, so that the script reads the same in any locale.
    texts = ("NA_character_" if text is None else _r_text(text) for text in values)
    return "c(\n    " + ",\n    ".join(texts) + "\n  )"


def _r_text(text: str) -> str:
    return '"' + "".join(c if " " <= c <= "~" and c not in '"\\' else f"\\U{ord(c):08x}" for c in text) + '"'


def _in_r(mismatch: Mismatch, copies: dict[str, str]) -> str:
    call, found = mismatch.call, mismatch.divergence
    name = call.routine.name
    arguments = [f'{key} = input("{key}", c({", ".join(map(str, v.shape))}))' for key, v in call.inputs.items()]
    arguments += [f"{key} = {_literal(value, 'NaN', 'Inf')}" for key, value in call.settings.items()]
    listing = ",\n  ".join(arguments)
    identities = ",\n  ".join(f"{key} = {_identity(key, values)}" for key, values in call.identities.items())
    redirections = "".join(
        f'if (!length(newer)) copies[[{json.dumps(named, ensure_ascii=False)}]] <- normalizePath("{copy}")\n'
        for named, copy in copies.items()
    )
    return f"""\
{_heading(mismatch)}
# Run: Rscript reproduce.R [DIR], where DIR holds a newer {name}.R than the copy in r-dir/.
newer <- normalizePath(commandArgs(TRUE), mustWork = TRUE)
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
if (length(script)) setwd(dirname(gsub("~+~", " ", script, fixed = TRUE)))

input <- function(name, shape) {{
  values <- as.matrix(read.csv(file.path("inputs", paste0(name, ".csv")), header = FALSE, colClasses = "numeric"))
  if (length(shape) == 1) as.vector(values) else array(values, shape)
}}
arguments <- list(
  {listing}
)
identities <- list(
  {identities}
)

source("loader.R")
{redirections}theirs <- list.files(c(newer, "r-dir")[1], "^{name}[.][Rr]$", full.names = TRUE)
if (length(newer) && !length(theirs)) stop(newer, " holds no {name}.R")
load_scripts(list.files("r", full.names = TRUE), theirs)
result <- call_routine("{name}", arguments, identities)

cell <- c({", ".join(str(index + 1) for index in found.cell)})
output <- result[["{found.quantity}"]]
output <- if (is.null(dim(output))) output[cell[length(cell)]] else tryCatch(output[t(cell)], error = function(e) NA)
cat(sprintf("R: %.12g\\n", as.double(output)))
"""


def _in_python(mismatch: Mismatch, is_ported: bool) -> str:
    call, found = mismatch.call, mismatch.divergence
    name = call.routine.name
    arguments = [f'{key}=read("{key}", {values.shape})' for key, values in call.inputs.items()]
    arguments += [f"{key}={_literal(value, 'np.nan', 'np.inf')}" for key, value in call.settings.items()]
    if is_ported:
        arguments += [f"{key}=np.array({call.identities[key].tolist()!r}, dtype=object)" for key in TEXTS]
    if is_ported and "years" not in call.settings:
        arguments += [f'years=read("calendar_years", {call.identities["years"].shape})']
    folder = ', Path(__file__).parent / "py-dir"' * is_ported
    listing = "".join(f"    {argument},\n" for argument in arguments)
    return f"""\
{_heading(mismatch)}
# Run with the Python that has pyrlt.
from pathlib import Path

import numpy as np

from pyrlt.testing import python_twin


def read(name, shape):
    values = np.loadtxt(Path(__file__).parent / "inputs" / f"{{name}}.csv", delimiter=",", ndmin=2)
    return values.reshape(shape, order="F").copy()


result = python_twin("{name}"{folder})(
{listing})
print(f"Python: {{dict(np.ndenumerate(result['{found.quantity}'])).get({found.cell}, np.nan):.12g}}")
"""
