"""``inpaint train``."""

from typing import Any

from inpaint_cli import files
from inpaint_cli.batch.plan.outputs import check_outputs
from inpaint_cli.batch.run.places import check_writable
from inpaint_cli.batch.tasks.dictionary import contact_sheet, train
from inpaint_cli.cli import shared_options
from inpaint_cli.cli.batch_steps import exit_after, find_pairs
from inpaint_cli.cli.console import Console
from inpaint_cli.cli.parameters import Sectioned, from_signature, option
from inpaint_cli.errors import InpaintError, UsageError
from inpaint_cli.files.atomic import write_atomically
from inpaint_cli.files.formats import extension_of
from inpaint_cli.files.picture import Picture
from inpaint_cli.methods.sparse_coding.dictionaries import side_of, to_bytes
from inpaint_cli.options import options_of, resolve
from inpaint_cli.runtime import Level, running

OPTIONS = options_of(train)


def _train(**arguments: Any) -> None:
    settings = resolve(OPTIONS, {name: arguments[name] for name in OPTIONS}, "train")
    output, preview = arguments["output"], arguments["preview"]
    if extension_of(output) != "npz":
        raise UsageError(f"-o {output} must be a file name that ends in .npz")
    if preview and extension_of(preview) != "png":
        raise UsageError(f"--preview {preview} must be a file name that ends in .png")
    problems = {pair.image: pair.problem for pair in find_pairs(arguments, look_beside=False)}
    check_outputs(
        [(output, "the dictionary"), *[(preview, "the preview")] * bool(preview)], problems
    )
    check_writable(filter(None, (output, preview)))

    def read(path: str) -> Picture | None:
        try:
            if problems[path]:
                raise InpaintError(problems[path])
            page = files.read(path, arguments["max_pixels"]).pages[0]
        except InpaintError as error:
            console.fail(path, str(error))
            return None
        console.say(f"{path} ({page.size})", Level.DETAIL)
        return page

    with Console(1, arguments["quiet"], arguments["verbose"]) as console:
        with running(progress=console.advance):
            atoms = train(list(problems), read, **settings)
        write_atomically(output, [to_bytes(atoms)])
        if preview:
            files.write_png(preview, contact_sheet(atoms))
    side = side_of(atoms)
    console.say(f"{len(atoms)} atoms of {side}×{side} are left after pruning. Dictionary: {output}")
    exit_after(console)


command = Sectioned(
    "train",
    {
        "Options of train": from_signature(OPTIONS.values()),
        "Files": [
            *shared_options.file_options("The dictionary to write, an .npz file."),
            option("--preview", metavar="FILE.png", help="Also draw the atoms."),
        ],
        "Running": shared_options.verbosity_options(),
    },
    callback=_train,
    help="Learn a dictionary for peel, omp and mp from undamaged pictures, by K-SVD.",
    epilog=(
        "\b\nExample:\n"
        "  inpaint train clean/ -o mine.npz --preview atoms.png\n"
        "  inpaint peel scans/ -m masks/ -o restored/ --dictionary mine.npz"
    ),
)
