"""Runs the papers' examples, and compares each figure with the paper's and with this project's own prototype.

It lists where we are worse than a paper. It fails if a figure has regressed, or is newly worse than the paper's.
"""

import importlib
import multiprocessing
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor

from rich.console import Console
from rich.table import Table

from measuring import chosen
from papers.figure import AgainstPaper, Figure

PAPERS = ("dong", "hakem", "ragot", "hasan_glr", "hasan_imm")
SOURCES = {"prototype": "this project's own prototype (no outside confirmation)", "theory": "theory"}


def measure(paper: str) -> tuple[str, list[Figure]]:
    """Return what the paper offers to compare with, and our figures."""
    module = importlib.import_module(f"papers.{paper}")
    return module.WHAT_THE_PAPER_GIVES, list(module.figures())


def table(paper: str, figures: Sequence[Figure]) -> Table:
    header = ("example", "quantity", "ours", "paper", "ours is", "expected", "from", "margin", "")
    rows = Table(*header, title=paper, box=None)
    for figure in figures:
        compared = (f"{figure.paper:.4g}", figure.against_paper.value) if figure.against_paper else ("", "")
        expected = (f"{figure.expected:.4g}", figure.source, f"{figure.margin:.2g}")
        rows.add_row(figure.example, figure.quantity, f"{figure.ours:.4g}", *compared, *expected, verdict(figure))
    return rows


def verdict(figure: Figure) -> str:
    if figure.regressed:
        return "REGRESSED"
    return "WORSE THAN THE PAPER" if figure.against_paper is AgainstPaper.WORSE else "as expected"


def summary(figures: Sequence[Figure]) -> Iterator[str]:
    counts = Counter(figure.against_paper for figure in figures if figure.against_paper)
    outcomes = ", ".join(f"{outcome.value} in {counts[outcome]}" for outcome in AgainstPaper)
    yield f"{counts.total()} of {len(figures)} figures have a value from a paper." + f" Ours is {outcomes}." * bool(
        counts
    )
    for source, name in SOURCES.items():
        if checks := [figure.as_expected for figure in figures if figure.source == source]:
            yield f"{sum(checks)} of {len(checks)} figures are within their margin of, or better than, {name}."
    for outcome, heading in (
        (AgainstPaper.WORSE, "Worse than the paper:"),
        (AgainstPaper.DIFFERENT, "Different from the paper, so not reproduced:"),
    ):
        yield from ("", heading) if counts[outcome] else ()
        for figure in (figure for figure in figures if figure.against_paper is outcome):
            yield f"  {describe(figure)} against the paper's {figure.paper:g}. {figure.cause}".rstrip()
    if regressed := [figure for figure in figures if figure.regressed]:
        yield from ("", "Regressed, so this run fails:", *(f"  {describe(figure)}" for figure in regressed))


def describe(figure: Figure) -> str:
    return f"{figure.example}, {figure.quantity}: {figure.ours:.3g}"


def main() -> int:
    papers = chosen("scripts/reproduce", __doc__, "PAPER", PAPERS)
    console = Console(width=None if sys.stdout.isatty() else 180, markup=False, highlight=False)
    figures, remarks = [], []
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        for paper, (remark, measured) in zip(papers, pool.map(measure, papers), strict=True):
            console.print(table(paper, measured), "")
            figures += measured
            remarks.append(f"  {paper}: {remark}")
    print("What the papers give to compare with:", *remarks, "", *summary(figures), sep="\n")
    return int(any(figure.regressed for figure in figures))


if __name__ == "__main__":
    sys.exit(main())
