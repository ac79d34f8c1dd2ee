"""Write the page of ``compare`` or of ``clean``: one file, with all that it needs inside."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from jinja2 import Environment, PackageLoader, StrictUndefined

from inpaint_cli.batch.results.rows import Row, readable
from inpaint_cli.files.atomic import write_atomically
from inpaint_cli.report.cache import PreviewCache
from inpaint_cli.report.comparison import FULL_HEAT, HEAT
from inpaint_cli.report.summary import Summary

#: The columns of both tables: the CSV's name, the heading, and the number format.
SCORES = (
    ("psnr_db", "PSNR, dB", ".2f"),
    ("snr_db", "SNR, dB", ".2f"),
    ("mse", "MSE", ".3g"),
    ("hole_mse", "MSE in holes", ".3g"),
    ("ssim", "SSIM", ".4f"),
    ("seconds", "seconds", ".3f"),
)


def write_comparison(
    path: str,
    rows: Mapping[str, Sequence[Row]],
    summaries: Sequence[Summary],
    cache: PreviewCache,
    has_reference: bool,
) -> None:
    from inpaint_cli.report.plot import error_against_time

    results = [dict(zip(rows, own, strict=True)) for own in zip(*rows.values(), strict=True)]

    def pictures() -> Iterator[tuple[dict[str, Row], dict[str, object]]]:
        for own in results:
            drawn = {label: cache.get(row) for label, row in own.items()}
            yield own, {label: previews[0] for label, previews in drawn.items() if previews}

    measure = "error" if has_reference else "change"
    has_ssim = any(summary.means["ssim"] is not None for summary in summaries)
    _write(
        path,
        "report.html",
        summaries=summaries,
        results=results,
        pictures=pictures(),
        scores=[score for score in SCORES if has_ssim or score[0] != "ssim"],
        plot=error_against_time(rows, measure),
        has_reference=has_reference,
        measure=measure,
        heat=HEAT,
        full_heat=FULL_HEAT,
    )


def write_scans(path: str, cache: PreviewCache) -> None:
    rows = [replace(row, message=_without_choices(row.message)) for row in cache.rows]
    _write(path, "scans.html", rows=rows, scans=((row, cache.get(row)) for row in rows))


def _without_choices(message: str) -> str:
    """Which methods ``auto`` chose is for the table and for ``-v``. Here it would hide the rest."""
    return "; ".join(part for part in message.split("; ") if not part.startswith("chose "))


def _write(path: str, template: str, **values: object) -> None:
    environment = Environment(
        loader=PackageLoader(__package__ or "", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
    )
    parts = environment.get_template(template).generate(values)
    write_atomically(path, (readable(part).encode(errors="replace") for part in parts))
