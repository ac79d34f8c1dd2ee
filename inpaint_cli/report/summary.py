"""Each method's mean scores over a comparison."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from inpaint_cli.batch.results.rows import Row, csv_line

MEANS = ("mse", "snr_db", "psnr_db", "hole_mse", "ssim", "seconds")


@dataclass(frozen=True)
class Summary:
    label: str
    method: str
    params: str
    images: int
    failed: int
    means: dict[str, float | None]


def summarise(rows: Mapping[str, Sequence[Row]]) -> list[Summary]:
    """``rows`` holds, under each method's label, one row for each picture in the same order."""
    means = {name: _means(name, rows.values()) for name in MEANS}
    summaries = []
    for index, (label, own) in enumerate(rows.items()):
        failed = sum(row.status == "failed" for row in own)
        scores = {name: means[name][index] for name in MEANS}
        summaries.append(
            Summary(label, own[0].method, own[0].params, len(own) - failed, failed, scores)
        )
    return summaries


def _means(column: str, methods: Iterable[Sequence[Row]]) -> list[float | None]:
    """An exact result has infinite decibels. Its picture is left out for every method alike."""
    table = [[getattr(row, column) for row in rows] for rows in methods]
    pictures = list(zip(*table, strict=True))
    finite = [scores for scores in pictures if not {math.inf, -math.inf} & set(scores)]
    present = ([s for s in own if s is not None] for own in zip(*finite or pictures, strict=True))
    return [sum(scores) / len(scores) if scores else None for scores in present]


def summary_csv(summaries: Sequence[Summary]) -> list[bytes]:
    lines = [csv_line(("label", "method", "params", "images", "failed", *MEANS))]
    for s in summaries:
        lines.append(csv_line((s.label, s.method, s.params, s.images, s.failed, *s.means.values())))
    return lines
