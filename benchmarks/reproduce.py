"""Runs the papers' examples, prints the figures side by side, and fails if one falls short."""

import importlib
import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor

from rich.console import Console
from rich.table import Table

from measuring import chosen
from papers.figure import Figure

PAPERS = ("dong", "hakem", "ragot", "hasan_glr", "hasan_imm")


def measure(paper: str) -> list[Figure]:
    return list(importlib.import_module(f"papers.{paper}").figures())


def table(paper: str, figures: list[Figure]) -> Table:
    rows = Table("example", "quantity", "paper", "reference", "ours", "margin", "", title=paper, box=None)
    for figure in figures:
        numbers = (figure.paper, figure.reference, figure.ours, figure.margin)
        cells = ["" if number is None else f"{number:.4g}" for number in numbers]
        rows.add_row(figure.example, figure.quantity, *cells, "ok" if figure.holds else "SHORT")
    return rows


def main() -> int:
    papers = chosen("scripts/reproduce", __doc__, "PAPER", PAPERS)
    console, start = Console(width=None if sys.stdout.isatty() else 150, markup=False), time.monotonic()
    results: list[bool] = []
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        for paper, figures in zip(papers, pool.map(measure, papers), strict=True):
            console.print(table(paper, figures), "")
            results += [figure.holds for figure in figures]
    print(f"{sum(results)} of {len(results)} figures hold ({time.monotonic() - start:.0f} s)")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
