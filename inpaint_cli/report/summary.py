"""Each method's mean scores over a comparison."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from inpaint_cli.batch.rows import Row, csv_line

MEANS = ("mse", "snr_db", "psnr_db", "hole_mse", "ssim", "seconds")


@dataclass(frozen=True)
class Summary:
    label: str
    method: str
    params: str
    images: int
    failed: int
    means: dict[str, float | None]

    @classmethod
    def of(cls, label: str, rows: Sequence[Row]) -> "Summary":
        done = [row for row in rows if row.status != "failed"]
        means = {name: _mean([getattr(row, name) for row in done]) for name in MEANS}
        return cls(label, rows[0].method, rows[0].params, len(done), len(rows) - len(done), means)


def _mean(values: list[float | None]) -> float | None:
    """One perfect result must not make the mean of the others infinite."""
    present = [value for value in values if value is not None]
    finite = [value for value in present if math.isfinite(value)]
    return fmean(finite) if finite else next(iter(present), None)


def summary_csv(summaries: Sequence[Summary]) -> list[bytes]:
    lines = [csv_line(("label", "method", "params", "images", "failed", *MEANS))]
    for s in summaries:
        means = ("" if mean is None else f"{mean:.10g}" for mean in s.means.values())
        lines.append(csv_line((s.label, s.method, s.params, s.images, s.failed, *means)))
    return lines
