"""pyrlt doctor."""

import typer

from pyrlt.errors import REngineError


def doctor() -> None:
    """Check that Python, R and the bridge between them work."""
    from pyrlt.doctor import examine

    findings = examine()
    for finding in findings:
        print(f"{'ok  ' if finding.ok else 'FAIL'}  {finding.subject:<12} {finding.text}")
    if not all(finding.ok for finding in findings):
        raise typer.Exit(REngineError.exit_code)
