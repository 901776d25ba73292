"""Opening `.bci` files of every format version."""

from bci_online.decoding.archive import read_archive
from bci_online.decoding.model import MODEL_FORMAT, Model
from bci_online.files import PathLike


def load_model(path: PathLike) -> Model:
    """Read and validate a model. Nothing in the file is executed."""
    return read_archive(path, MODEL_FORMAT, Model)
