"""Write the page of ``compare`` or of ``clean``: one file, with all that it needs inside."""

from collections.abc import Iterator, Mapping, Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined

from inpaint_cli.batch.results.rows import Row, readable
from inpaint_cli.files.atomic import write_atomically
from inpaint_cli.report.previews import FULL_HEAT, HEAT, Previews, Store
from inpaint_cli.report.repairs import Roll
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


def write_page(
    path: str,
    rows: Mapping[str, Sequence[Row]],
    summaries: Sequence[Summary],
    store: Store,
    has_reference: bool,
) -> None:
    from inpaint_cli.report.plot import error_against_time

    results = [dict(zip(rows, own, strict=True)) for own in zip(*rows.values(), strict=True)]

    def pictures() -> Iterator[tuple[dict[str, Row], dict[str, Previews]]]:
        for own in results:
            done = (item for item in own.items() if item[1].status == "ok")
            yield own, {label: store.get(row.fingerprint) for label, row in done}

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


def write_roll(path: str, rows: Sequence[Row], roll: Roll, max_pixels: int) -> None:
    _write(path, "roll.html", rows=rows, scans=((row, roll.get(row, max_pixels)) for row in rows))


def _write(path: str, template: str, **values: object) -> None:
    environment = Environment(
        loader=PackageLoader(__package__ or "", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
    )
    parts = environment.get_template(template).generate(values)
    write_atomically(path, (readable(part).encode(errors="replace") for part in parts))
