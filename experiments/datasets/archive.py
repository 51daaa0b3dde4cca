"""Finding a file in the data folder, loose or inside a zip, and reading the authors' saved tensors."""

import io
import zipfile
from pathlib import Path

import numpy as np

AUTHORS_ZIP = "functional_uq-data.zip"
GET_AUTHORS_ZIP = f"Download zipped_data/{AUTHORS_ZIP} from https://github.com/thomaspzollo/functional_uq"


def find(data_dir: Path, name: str, archive: str) -> bytes | None:
    """The file whose path ends with `name`, under `data_dir` or in the zip `archive` there."""
    if loose := sorted(data_dir.rglob(name)):
        return loose[0].read_bytes()
    for path in sorted(data_dir.rglob(archive)):
        try:
            with zipfile.ZipFile(path) as opened:
                for member in opened.namelist():
                    if f"/{member}".endswith(f"/{name}"):
                        return opened.read(member)
        except zipfile.BadZipFile:
            raise ValueError(f"{path} is cut short, or is a Git LFS stub. Download it again.") from None
    return None


def authors_tensors(data_dir: Path, folder: str, *names: str) -> list[np.ndarray] | None:
    """The tensors `folder/name.pt`, or None if the first is absent. No code in them is run."""
    contents = [find(data_dir, f"{folder}/{name}.pt", AUTHORS_ZIP) for name in names]
    if contents[0] is None:
        return None
    if None in contents:
        raise FileNotFoundError(
            f"{folder}/{names[contents.index(None)]}.pt is missing. {GET_AUTHORS_ZIP} again."
        )
    try:
        import torch
    except ImportError:
        raise ValueError("Reading the authors' files needs torch. Run `pip install torch`.") from None
    tensors = (
        torch.load(io.BytesIO(content or b""), weights_only=True, map_location="cpu") for content in contents
    )
    return [tensor.detach().double().numpy() for tensor in tensors]
