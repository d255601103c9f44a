"""The comparison as JUnit XML: a test case for each routine and quantity."""

import re
from xml.etree import ElementTree as xml

import pandas as pd


def junit_xml(outcome: str, summary: pd.DataFrame, findings: list[str], gaps: list[str]) -> str:
    """Returns Validation.summary as XML. Each of the `gaps` is a skipped case, so that a CI shows it."""
    skipped = [{"routine": "not_compared", "quantity": gap, "ok": True, "compared": 0} for gap in gaps]
    summary = pd.concat([summary.astype(object), pd.DataFrame(skipped)], ignore_index=True).astype({"ok": bool})
    root = xml.Element("testsuites", _counts("pyrlt validate", summary))
    del root.attrib["skipped"]  # Jenkins' schema allows it on a suite only
    for routine, rows in summary.groupby("routine", sort=False):
        suite = xml.SubElement(root, "testsuite", _counts(str(routine), rows))
        xml.SubElement(xml.SubElement(suite, "properties"), "property", name="outcome", value=outcome)
        for row in rows.itertuples():
            case = xml.SubElement(suite, "testcase", classname=f"pyrlt.{routine}", name=row.quantity)
            if not row.ok:
                message = f"{row.failed} failed; first: {row.first_failure}"
                xml.SubElement(case, "failure", message=message).text = "\n".join(findings)
            elif not row.compared:
                xml.SubElement(case, "skipped", message="there were no values to compare")
    xml.indent(root)
    text = xml.tostring(root, encoding="unicode")
    # XML cannot hold control characters, and a region's code might.
    return '<?xml version="1.0" encoding="utf-8"?>\n' + re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", "?", text) + "\n"


def _counts(name: str, rows: pd.DataFrame) -> dict[str, str]:
    counts = {"tests": len(rows), "failures": (~rows["ok"]).sum(), "errors": 0}
    counts["skipped"] = (rows["ok"] & (rows["compared"] == 0)).sum()
    return {"name": name} | {key: str(value) for key, value in counts.items()}
